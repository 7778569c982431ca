(* pefcert: the theorems are not vacuous, and their conclusions are not free. *)
From Pefcert Require Import Tactics Sums Strings.

Definition uniform : settings := fun _ _ => 1/4.
Definition memoryless (sigma : table) :=
  {| sides := 1; prior := fun _ => 1; choice := fun _ _ => uniform; device := fun _ _ _ => sigma |}.
Definition beta := 1.
Definition F : table := fun x y a b => if wins false false false x y a b then 4/3 else 0.
Definition chsh_stage := {| factor := F; behaviours := ns; inputs := among [uniform] |}.

Lemma memoryless_obeys sigma : ns sigma -> obeys (memoryless sigma) (always chsh_stage).
Proof.
  intro H. split; [intro; simpl; lra | split; [simpl; lra |]]. intros e z c. simpl.
  split; [split; intros; numbers; lra | split; [in_settings | split; [| exact H]]]. split; intros; apply H.
Qed.

(* 1. Twenty trials of a PR box meet every hypothesis, and so hold 4 bits at epsilon = 1/16. *)
Definition box := memoryless (pr_box false false false).
Definition box_success := succeeds (always chsh_stage) beta (1/16) 1 4.

Lemma powers : power_bounds beta 0.2501 0.043 0.35 0.63.
Proof. bound_powers ltac:(interval). Qed.

Lemma chsh_stage_is_pef : is_pef beta chsh_stage.
Proof.
  assert (H : forall sigma mu, ns sigma -> among [uniform] mu -> pef_sum F beta mu sigma <= 1) by prove_pef powers 6%Z.
  split; [rational | auto].
Qed.

Lemma box_obeys : obeys box (always chsh_stage).
Proof. apply memoryless_obeys. in_model. Qed.

Lemma box_always_wins e : forall z c, length c = length z ->
  chance box e z c = 0 \/ product (always chsh_stage) z c = (4/3) ^ length z.
Proof.
  unfold chance, product. induction z as [| [x y] z IH]; intros [| [a b] c] H; try discriminate; [now right |].
  cbn [along length pow]. injection H as H. destruct (IH c H) as [-> | ->]; [left; ring |].
  simpl. unfold pr_box, F. destruct wins; [right | left]; lra.
Qed.

Lemma box_succeeds n : n = 20%nat -> probability box n box_success = 1.
Proof.
  intro Hn. rewrite <- (joint_total _ _ box_obeys n). unfold probability, total. apply sum_ext. intro e. apply over_ext. intros z Hz.
  apply over_ext. intros c Hc. unfold box_success, succeeds, at_most, joint. destruct Rle_dec as [| Hmiss]; [reflexivity |].
  destruct (box_always_wins e z c) as [-> | H]; [congruence | ring |].
  destruct Hmiss. rewrite H, Hz, Hn. unfold beta. interval.
Qed.

Theorem a_run_with_entropy : has_min_entropy box 20 box_success (1/16) 4.
Proof.
  assert (Hsure : 1 <= probability box 20 box_success) by (right; symmetry; exact (box_succeeds _ eq_refl)).
  refine (theorem_1 _ _ box_obeys beta 20 _ (fun _ _ => chsh_stage_is_pef) (1/16) 1 4 _ _ _ Hsure); clear Hsure; numbers; lra.
Qed.

(* 2. Devices that always answer 0 obey the same model. For epsilon < 1/2 they do not have one bit, given any event. *)
Definition stuck := memoryless (fun _ _ a b => if a || b then 0 else 1).
Definition zeros (c : history) := forallb (fun pair => negb (fst pair || snd pair)) c.

Lemma stuck_obeys : obeys stuck (always chsh_stage).
Proof. apply memoryless_obeys. in_model. Qed.

Lemma stuck_gives_zeros e : forall z c, length c = length z -> zeros c = false -> chance stuck e z c = 0.
Proof.
  unfold chance. induction z as [| [x y] z IH]; intros [| [a b] c] H; try discriminate.
  injection H as H. cbn [along zeros forallb fst snd]. cbn [device stuck memoryless].
  destruct (a || b); [intros _; ring | intro Hc]. simpl in IH |- *. rewrite (IH c H Hc). ring.
Qed.

Lemma guessing_zeros n : forall f g, (forall c, f c <= g c) ->
  over Rplus n (fun c => if zeros c then f c else 0) <= over Rmax n g.
Proof.
  induction n; intros f g H; [apply H |]. simpl.
  eapply Rle_trans; [right | apply (IHn (fun c => f ((false, false) :: c)))].
  - apply sum_ext. intro. ring.
  - intro. do 3 (eapply Rle_trans; [| apply Rmax_l]). apply H.
Qed.

Theorem fixed_outputs_have_no_entropy n A epsilon :
  0 < probability stuck n A -> epsilon < 1/2 -> ~ has_min_entropy stuck n A epsilon 1.
Proof.
  intros HA Hepsilon (nu & _ & Htotal & Hnear & Hguess).
  set (mu := given stuck n A) in *. set (part f (e : nat) (z c : history) := if zeros c then f e z c : R else 0).
  assert (Hmu : total stuck n mu = 1) by exact (given_total _ _ _ HA).
  assert (Hall : total stuck n (part mu) = total stuck n mu).
  { unfold total. apply sum_ext. intro e. apply over_ext. intros z Hz. apply over_ext. intros c Hc. unfold part, mu, given, joint.
    destruct (zeros c) eqn:E; [reflexivity |]. rewrite stuck_gives_zeros by congruence. destruct (A z c); lra. }
  assert (Hbest : total stuck n (part nu) <= guessing stuck n nu).
  { apply (sum_le (below_sums _)). intro. apply (sum_le (over_sums _)). intro. apply guessing_zeros. intro. lra. }
  assert (H : total stuck n (fun e z c => 2 * (1 * part mu e z c + -1 * part nu e z c) + 1 * (1 * nu e z c + -1 * mu e z c))
              <= total stuck n (fun e z c => Rabs (mu e z c - nu e z c))).
  { apply total_le. intros. unfold part, Rabs. destruct zeros, Rcase_abs; lra. }
  rewrite 3 total_linear in H. unfold total_variation in Hnear. rewrite Rpower_Ropp, Rpower_1 in Hguess; lra.
Qed.

(* 3. The same twenty trials may give one bit at an error of 1/4. The receipt says whether they did. *)
Definition one_bit := {|
  goes_on := fun _ _ => true; receipts := 2; receipt := fun z c => if box_success z c then 1%nat else 0%nat;
  terms_of := fun _ L => {| input_bits := 40; output_bits := L; leak := 1; field := None |} |}.

Lemma all_outcomes : forall z c, length c = length z -> length (outcomes (fun _ _ => true) z c) = (2 * length z)%nat.
Proof.
  induction z as [| p z IH]; intros [| [a b] c] H; try discriminate; [reflexivity |].
  assert (joined : forall u v : list bool, length (u ++ v) = (length u + length v)%nat) by (induction u; simpl; auto).
  cbn [outcomes]. rewrite joined, IH by now injection H. simpl. ring.
Qed.

Lemma one_bit_keeps_the_rule n : n = 20%nat -> keeps_the_rule n one_bit chsh_stage beta (1/4).
Proof.
  intros Hn z Hz. split; [simpl; rewrite Rpower_Ropp, Rpower_1; lra |]. intros c Hc.
  cbn [one_bit receipt receipts goes_on terms_of input_bits]. rewrite all_outcomes, Hz, Hn by congruence.
  change (until _ chsh_stage) with (always chsh_stage). unfold box_success, succeeds, at_most.
  destruct Rle_dec as [Hlarge |]; (split; [auto | split; [reflexivity |]]); [right | now left].
  revert Hlarge. generalize (product (always chsh_stage) z c). intro T. unfold cost, beta. cbn [output_bits leak field INR].
  replace (1 * 4) with (INR 4) by (simpl; ring). rewrite Rpower_pow, <- (power_positive 1), power_one by lra. intro Hlarge.
  assert (Hlog : forall j v, 2 ^ j <= v -> INR j <= log2 v).
  { intros j v H. assert (H2 := ln_lt_2). apply Rmult_le_reg_r with (ln 2); [lra |]. unfold log2. field_simplify; [| lra].
    rewrite <- ln_pow by lra. destruct H as [H | <-]; [left; apply ln_increasing; auto using two_to_positive | lra]. }
  replace (log2 (2 / (1/4))) with (INR 3).
  - split; [lra | split; [| discriminate]]. generalize (Hlog 8%nat T ltac:(lra)). simpl. lra.
  - replace (2 / (1/4)) with (2 ^ 3) by lra. unfold log2. rewrite ln_pow by lra. field. generalize ln_lt_2. lra.
Qed.

Theorem a_good_hash polynomial : distance_from_ideal box 20 one_bit (hashing polynomial) <= 1/4.
Proof.
  apply (generator_sound _ _ _ chsh_stage beta); [unfold beta; lra | lra | exact chsh_stage_is_pef | exact box_obeys | |].
  - now apply one_bit_keeps_the_rule.
  - discriminate.
Qed.

(* 4. With a hash that always gives zeros, and all else as before, the distance is 1/2. *)
Definition blank t := {| seed_bits := 0; hashed := fun _ _ => repeat false (output_bits t) |}.

Theorem a_bad_hash n : n = 20%nat -> distance_from_ideal box n one_bit blank = 1/2.
Proof.
  intro Hn. rewrite <- (box_succeeds n Hn) at 1. unfold distance_from_ideal, probability, total. f_equal.
  apply sum_ext. intro e. apply sum_ext. intro z. set (won := fun c => if box_success z c then joint box e z c else 0).
  assert (Hwon : 0 <= over Rplus n won).
  { apply over_nonnegative. intro c. unfold won. destruct box_success; [apply (joint_nonnegative _ _ box_obeys) | lra]. }
  assert (Hsum : forall L v, over Rplus n (fun c => (if receipt one_bit z c =? L then joint box e z c else 0) * v)
                 = v * over Rplus n (fun c => if receipt one_bit z c =? L then joint box e z c else 0)).
  { intros. rewrite <- (sum_scale (over_sums n)). apply sum_ext. intro. ring. }
  unfold mean. cbn [one_bit receipts sum_below terms_of blank seed_bits hashed output_bits strings repeat pow].
  rewrite !Hsum, (sum_ext (fun c => if _ =? 1 then _ else _) won) by (intro c; unfold won; simpl; now destruct box_success).
  unfold same. simpl. replace (1 - / 1) with 0 by field. rewrite Rmult_0_l, Rabs_R0, Rabs_pos_eq, Rabs_left1; lra.
Qed.
