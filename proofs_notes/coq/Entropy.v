(* pefcert: Eq. 1 and Theorem 1 of Zhang, Knill and Bierhorst, for PEFs that may depend on the past. *)
From Coq Require Import Lra.
From Pefcert Require Import Runs Sums Convexity.

Definition is_pef (beta : R) (s : stage) :=
  (forall x y a b, 0 <= factor s x y a b) /\
  forall sigma mu, behaviours s sigma -> inputs s mu -> (forall x y, normalised (sigma x y)) -> normalised mu ->
    pef_sum (factor s) beta mu sigma <= 1.

Lemma power_product p q e : 0 <= p -> 0 <= q -> power (p * q) e = power p e * power q e.
Proof.
  intros [Hp | <-] [Hq | <-]; rewrite ?Rmult_0_l, ?Rmult_0_r, ?power_zero; try ring.
  rewrite !power_positive, Rpower_mult_distr by nra. reflexivity.
Qed.

Lemma along_nonnegative f : (forall z c x y a b, 0 <= f z c x y a b) -> forall z c, 0 <= along f z c.
Proof. intro H. induction z as [| [x y] z IH]; intros [| [a b] c]; simpl; try lra. apply Rmult_le_pos; auto. Qed.

Lemma along_product f g : forall z c, along (fun z c x y a b => f z c x y a b * g z c x y a b) z c = along f z c * along g z c.
Proof. induction z as [| [x y] z IH]; intros [| [a b] c]; simpl; rewrite ?IH; ring. Qed.

Lemma along_power f e : (forall z c x y a b, 0 <= f z c x y a b) ->
  forall z c, along (fun z c x y a b => power (f z c x y a b) e) z c = power (along f z c) e.
Proof.
  intro H. induction z as [| [x y] z IH]; intros [| [a b] c]; simpl; rewrite ?power_one; try reflexivity.
  rewrite power_product, IH; auto using along_nonnegative.
Qed.

(* A product of factors whose sum at each trial is at most 1 has a sum of at most 1. This is the chaining. *)
Lemma chained f : (forall z c x y a b, 0 <= f z c x y a b) ->
  (forall z c, sum2 (fun x y => sum2 (f z c x y)) <= 1) -> forall n, pairs n (along f) <= 1.
Proof.
  intros Hf Hsum. induction n; [unfold pairs; simpl; lra |]. rewrite pairs_step.
  eapply Rle_trans; [apply pairs_le | exact IHn]. intros z c.
  assert (H := Rmult_le_compat_l _ _ _ (along_nonnegative f Hf z c) (Hsum z c)). revert H. unfold sum2. simpl. lra.
Qed.

(* A part of a distribution can be filled up to a whole one, under any cap that has room for it. *)
Lemma filled_up r n mu low cap : (forall e z c, 0 <= low e z c <= mu e z c /\ low e z c <= cap e z c) ->
  total r n mu = 1 -> 1 <= total r n cap ->
  exists nu, (forall e z c, 0 <= nu e z c <= cap e z c) /\ total r n nu = 1 /\
             total_variation r n mu nu <= 1 - total r n low.
Proof.
  intros H Hmu Hcap. assert (Hlow : total r n low <= 1) by (rewrite <- Hmu; apply total_le, H).
  assert (exists t, 0 <= t <= 1 /\ (1 - t) * total r n low + t * total r n cap = 1) as (t & Ht & Hone).
  { destruct Hlow as [Hlow | Hlow]; [| exists 0; lra].
    set (t := (1 - total r n low) / (total r n cap - total r n low)). exists t.
    assert (t * (total r n cap - total r n low) = 1 - total r n low) by (unfold t; field; lra). nra. }
  set (nu e z c := (1 - t) * low e z c + t * cap e z c). rewrite <- total_linear in Hone. fold nu in Hone.
  assert (Hnu : forall e z c, low e z c <= nu e z c <= cap e z c) by (intros e z c; specialize (H e z c); unfold nu; nra).
  exists nu. split; [intros e z c; specialize (H e z c); specialize (Hnu e z c); lra | split; [exact Hone |]].
  assert (Hsum : total r n (fun e z c => Rabs (mu e z c - nu e z c))
                 <= total r n (fun e z c => 1 * (1 * mu e z c + 1 * nu e z c) + -2 * low e z c)).
  { apply total_le. intros e z c. specialize (H e z c). specialize (Hnu e z c). apply Rabs_le. lra. }
  rewrite 2 total_linear, Hone in Hsum. unfold total_variation. lra.
Qed.

Lemma given_total r n A : 0 < probability r n A -> total r n (given r n A) = 1.
Proof.
  intro H. rewrite (total_ext _ _ _ (fun e z c => / probability r n A * if A z c then joint r e z c else 0)), total_scale.
  - apply Rinv_l. fold (probability r n A). lra.
  - intros. unfold given. destruct (A z c); lra.
Qed.

Fixpoint settings_chance (mu : history -> settings) (z : history) :=
  match z with (x, y) :: z0 => settings_chance mu z0 * mu z0 x y | [] => 1 end.

Section One_run.
Variables (r : run) (p : plan).
Hypothesis Hrun : obeys r p.

Let Hchoice e z : normalised (choice r e z) := proj1 (proj2 (proj2 Hrun) e z []).
Let Hdevice e z c : forall x y, normalised (device r e z c x y) := proj1 (proj2 (proj2 (proj2 (proj2 Hrun) e z c))).
Let mu e := settings_chance (choice r e).
Let sigma e := along (device r e).

Lemma mu_nonnegative e z : 0 <= mu e z.
Proof. unfold mu. induction z as [| [x y] z]; simpl; [lra |]. apply Rmult_le_pos; [assumption | apply Hchoice]. Qed.

Lemma sigma_nonnegative e z c : 0 <= sigma e z c.
Proof. apply along_nonnegative. intros. apply Hdevice. Qed.

Lemma chance_nonnegative e z c : 0 <= chance r e z c.
Proof. apply along_nonnegative. intros. apply Rmult_le_pos; [apply Hchoice | apply Hdevice]. Qed.

Lemma joint_nonnegative e z c : 0 <= joint r e z c.
Proof. apply Rmult_le_pos; [apply Hrun | apply chance_nonnegative]. Qed.

(* Here the independence condition is used: the settings' share of the chance does not depend on the outcomes. *)
Lemma chance_split e : forall z c, length c = length z -> chance r e z c = mu e z * sigma e z c.
Proof.
  unfold chance, mu, sigma. induction z as [| [x y] z IH]; intros [| [a b] c] H; try discriminate; simpl; [ring |].
  rewrite IH by now injection H. ring.
Qed.

Lemma mu_total e n : over Rplus n (mu e) = 1.
Proof.
  induction n; [reflexivity |]. rewrite <- IHn. simpl. apply sum_ext. intro z.
  rewrite <- (Rmult_1_r (mu e z)), <- (proj2 (Hchoice e z)). unfold mu, sum2. simpl. ring.
Qed.

Lemma sigma_total e z : over Rplus (length z) (sigma e z) = 1.
Proof.
  induction z as [| [x y] z IH]; [reflexivity |]. rewrite <- IH. cbn [length over]. apply sum_ext. intro c.
  rewrite <- (Rmult_1_r (sigma e z c)), <- (proj2 (Hdevice e z c x y)). unfold sigma, sum2. simpl. ring.
Qed.

Lemma marginal e z : over Rplus (length z) (chance r e z) = mu e z.
Proof.
  rewrite (over_ext _ _ (fun c => mu e z * sigma e z c)) by apply chance_split.
  rewrite (sum_scale (over_sums _)), sigma_total. ring.
Qed.

Lemma marginals_total n : sum_below (sides r) (fun e => over Rplus n (fun z => prior r e * over Rplus n (chance r e z))) = 1.
Proof.
  rewrite <- (proj1 (proj2 Hrun)). apply sum_ext. intro e.
  rewrite (sum_scale (over_sums n)), (over_ext n _ (mu e)), mu_total; [ring |]. intros z <-. apply marginal.
Qed.

Theorem joint_total n : total r n (joint r) = 1.
Proof. rewrite <- (marginals_total n). unfold total. apply sum_ext. intro e. apply sum_ext. intro z. apply (sum_scale (over_sums n)). Qed.

Variables (beta : R) (n : nat).
Hypothesis Hbeta : 0 < beta.
Hypothesis Hplan : forall z c, is_pef beta (p z c).

Lemma product_nonnegative z c : 0 <= product p z c.
Proof. apply along_nonnegative. intros. apply Hplan. Qed.

Let tested e z c := chance r e z c * (product p z c * power (conditional r n e z c) beta).

Lemma tested_nonnegative e z c : 0 <= tested e z c.
Proof. repeat apply Rmult_le_pos; auto using chance_nonnegative, product_nonnegative, power_nonnegative. Qed.

(* The mean of T * mu(c|z)^beta is at most 1. *)
Lemma tested_mean e : pairs n (tested e) <= 1.
Proof.
  set (f := fun z c x y a b =>
    choice r e z x y * device r e z c x y a b * (factor (p z c) x y a b * power (device r e z c x y a b) beta)).
  apply Rle_trans with (pairs n (along f)); [right | apply chained; unfold f; intros].
  - apply over_ext. intros z Hz. apply over_ext. intros c Hc. unfold f.
    rewrite (along_product (fun z c x y a b => _ * _)), (along_product (fun z c => factor (p z c))), along_power
      by (intros; apply Hdevice).
    fold (chance r e) (product p) (sigma e). unfold tested, conditional. rewrite <- Hz, marginal, chance_split by congruence.
    destruct (Req_dec (mu e z) 0) as [-> | Hmu]; [ring |]. do 3 f_equal. field. assumption.
  - repeat apply Rmult_le_pos; [apply Hchoice | apply Hdevice | apply Hplan | apply power_nonnegative].
  - destruct (proj2 (proj2 Hrun) e z c) as (Hmu & Hinputs & Hsigma & Hmodel).
    eapply Rle_trans; [right | exact (proj2 (Hplan z c) _ _ Hmodel Hinputs Hsigma Hmu)].
    unfold pef_sum, sum2. rewrite !power_succ by apply Hsigma. ring.
Qed.

Theorem equation_1 e epsilon : 0 < epsilon -> weight n (underestimates r n e p beta epsilon) (chance r e) <= epsilon.
Proof.
  intro Hepsilon. apply Rle_trans with (pairs n (fun z c => epsilon * tested e z c)).
  - apply pairs_le. intros z c. assert (H := tested_nonnegative e z c). assert (Hchance := chance_nonnegative e z c).
    unfold underestimates, at_most. destruct Rle_dec as [Hlarge |]; [| nra].
    apply (Rmult_le_compat_l _ _ _ Hchance) in Hlarge. unfold tested. lra.
  - rewrite pairs_scale. assert (H := tested_mean e). nra.
Qed.

Variables epsilon kappa bits : R.
Hypotheses (Hepsilon : 0 < epsilon) (Hkappa : 0 < kappa) (Hroom : bits <= 2 * INR n).
Let success := succeeds p beta epsilon kappa bits.
Let P := probability r n success.
Hypothesis Hsuccess : kappa <= P.
Let least := Rpower 2 (- bits).

(* The run given success, without the outcomes that were too likely; and a cap that this stays under. *)
Let kept e z c := if at_most (conditional r n e z c) (least * P) then given r n success e z c else 0.
Let cap e z (c : history) := least * (prior r e * over Rplus n (chance r e z)).

Let Hwhole := given_total r n success (Rlt_le_trans _ _ _ Hkappa Hsuccess).

Lemma given_nonnegative e z c : 0 <= given r n success e z c.
Proof.
  unfold given. fold P. destruct (success z c); [| lra]. apply Rmult_le_pos; [apply joint_nonnegative |].
  left. apply Rinv_0_lt_compat. lra.
Qed.

(* On success T is large, so outcomes that are too likely have a large T * mu(c|z)^beta. *)
Lemma likely_success_is_rare e z c : success z c = true -> least * P < conditional r n e z c ->
  1 <= epsilon * P * (product p z c * power (conditional r n e z c) beta).
Proof.
  unfold success, succeeds, at_most. destruct Rle_dec as [Hlarge |]; [intros _ Hlikely | discriminate].
  assert (Hleast : 0 < least) by apply exp_pos. assert (HT := product_nonnegative z c).
  assert (Hkappas : Rpower kappa (1 + beta) <= P * Rpower P beta).
  { rewrite <- (Rpower_1 P) at 1 by lra. rewrite <- Rpower_plus. apply Rle_Rpower_l; lra. }
  assert (Hpower : Rpower least beta * Rpower P beta <= power (conditional r n e z c) beta).
  { rewrite power_positive, Rpower_mult_distr by nra. apply Rle_Rpower_l; nra. }
  assert (Hone : Rpower least beta * Rpower 2 (beta * bits) = 1).
  { unfold least. rewrite Rpower_mult, <- Rpower_plus, <- (Rpower_O 2) by lra. f_equal. ring. }
  apply (Rmult_le_compat_l (product p z c * epsilon)) in Hkappas; [| nra].
  apply (Rmult_le_compat_l (product p z c * epsilon * P)) in Hpower; [| repeat apply Rmult_le_pos; lra].
  assert (H := Rmult_le_compat_l _ _ _ (Rlt_le _ _ (exp_pos (beta * ln least))) (Rle_trans _ _ _ Hlarge Hkappas)).
  fold (Rpower least beta) in H. lra.
Qed.

Lemma kept_total : 1 - epsilon <= total r n kept.
Proof.
  assert (Hmean : total r n (fun e z c => prior r e * tested e z c) <= 1).
  { rewrite <- (proj1 (proj2 Hrun)). apply (sum_le (below_sums _)). intro e.
    change (pairs n (fun z c => prior r e * tested e z c) <= prior r e). rewrite pairs_scale.
    assert (H := tested_mean e). assert (H0 := proj1 Hrun e). nra. }
  enough (H : total r n (given r n success) <= total r n (fun e z c => 1 * kept e z c + epsilon * (prior r e * tested e z c)))
    by (rewrite total_linear, Hwhole in H; nra).
  apply total_le. intros e z c.
  assert (H0 : 0 <= epsilon * (prior r e * tested e z c)).
  { apply Rmult_le_pos; [lra |]. apply Rmult_le_pos; [apply Hrun | apply tested_nonnegative]. }
  assert (Hgiven := given_nonnegative e z c). revert Hgiven. unfold kept, at_most, given. fold P.
  destruct Rle_dec as [| Hlikely], (success z c) eqn:E; try lra. intro Hgiven.
  assert (H := Rmult_le_compat_l _ _ _ Hgiven (likely_success_is_rare e z c E (Rnot_le_lt _ _ Hlikely))).
  rewrite Rmult_1_r in H. eapply Rle_trans; [exact H | right]. unfold tested, joint. field. lra.
Qed.

Lemma cap_nonnegative e z c : 0 <= cap e z c.
Proof.
  apply Rmult_le_pos; [left; apply exp_pos |]. apply Rmult_le_pos; [apply Hrun |].
  rewrite <- (sum_zero (over_sums n)). apply (sum_le (over_sums n)), chance_nonnegative.
Qed.

Lemma kept_below_cap e z c : length z = n -> length c = n -> kept e z c <= cap e z c.
Proof.
  intros Hz Hc. assert (H0 := cap_nonnegative e z c). revert H0. unfold kept, at_most, given. fold P.
  destruct Rle_dec as [Hunlikely |], (success z c); try lra. intros _. revert Hunlikely.
  unfold cap, conditional, joint. rewrite <- Hz, marginal, chance_split by congruence.
  destruct (mu_nonnegative e z) as [Hmu | <-]; [| lra]. intro H.
  apply (Rmult_le_compat_l (prior r e * mu e z / P)) in H.
  - eapply Rle_trans; [| eapply Rle_trans; [exact H |]]; right; field; lra.
  - apply Rmult_le_pos; [apply Rmult_le_pos; [apply Hrun | lra] | left; apply Rinv_0_lt_compat; lra].
Qed.

Lemma cap_guessing nu : (forall e z c, nu e z c <= cap e z c) -> guessing r n nu <= least.
Proof.
  intro H. rewrite <- (Rmult_1_r least), <- (marginals_total n), <- (sum_scale (below_sums _)).
  apply (sum_le (below_sums _)). intro e. rewrite <- (sum_scale (over_sums n)).
  apply (sum_le (over_sums n)). intro z. apply over_max_le, H.
Qed.

(* There are 4^n strings of outcomes, so the cap has room for a whole distribution. *)
Lemma cap_total : 1 <= total r n cap.
Proof.
  apply Rle_trans with (4 ^ n * least).
  - replace 4 with (2 ^ 2) by ring. rewrite <- pow_mult, <- Rpower_pow, mult_INR by lra. unfold least.
    rewrite <- Rpower_plus, <- (Rpower_O 2) at 1 by lra. apply Rle_Rpower; simpl; lra.
  - right. rewrite <- (Rmult_1_r (_ * least)), <- (marginals_total n), <- (sum_scale (below_sums _)).
    unfold total. apply sum_ext. intro e. rewrite <- (sum_scale (over_sums n)). apply sum_ext. intro z.
    unfold cap. rewrite over_constant. ring.
Qed.

Theorem theorem_1 : has_min_entropy r n success epsilon bits.
Proof.
  set (low e z c := Rmin (kept e z c) (cap e z c)).
  assert (Hlow : forall e z c, 0 <= low e z c <= given r n success e z c /\ low e z c <= cap e z c).
  { intros e z c. assert (H := given_nonnegative e z c). assert (H0 := cap_nonnegative e z c).
    unfold low, kept, Rmin. destruct at_most, Rle_dec; lra. }
  assert (Hweight : 1 - epsilon <= total r n low).
  { eapply Rle_trans; [exact kept_total | right]. unfold total. apply sum_ext. intro e.
    apply over_ext. intros z Hz. apply over_ext. intros c Hc. symmetry. now apply Rmin_left, kept_below_cap. }
  destruct (filled_up r n _ low cap Hlow Hwhole cap_total) as (nu & Hbetween & Htotal & Hnear).
  exists nu. repeat split; [apply Hbetween | assumption | lra | apply cap_guessing, Hbetween].
Qed.
End One_run.

Lemma idle_is_pef beta : 0 < beta -> is_pef beta idle.
Proof.
  intro Hbeta. split; [intros; simpl; lra |]. intros sigma mu _ _ Hsigma [Hmu <-].
  assert (H : forall x y, sum2 (fun a b => 1 * mu x y * power (sigma x y a b) (1 + beta)) <= mu x y).
  { intros x y. destruct (Hsigma x y) as [H0 H1].
    assert (H : forall a b, mu x y * power (sigma x y a b) (1 + beta) <= mu x y * sigma x y a b).
    { intros a b. apply Rmult_le_compat_l, power_below; auto. unfold sum2 in H1.
      generalize (H0 false false) (H0 false true) (H0 true false) (H0 true true). destruct a, b; lra. }
    rewrite <- (Rmult_1_r (mu x y)) at 1. rewrite <- H1 at 1. unfold sum2.
    generalize (H false false) (H false true) (H true false) (H true true). lra. }
  repeat (apply H || apply Rplus_le_compat).
Qed.

Lemma follow_is_pef beta stages rule : 0 < beta -> Forall (is_pef beta) stages ->
  forall z c, is_pef beta (follow stages rule z c).
Proof.
  intros Hbeta H z c. rewrite Forall_forall in H. unfold follow.
  destruct (nth_in_or_default (rule z c) stages idle) as [Hin | ->]; auto using idle_is_pef.
Qed.

(* A certificate's number of trials stays a binary integer, and is never written out in unary. *)
Lemma room_for bits trials : (0 <=? trials)%Z = true -> bits <= 2 * IZR trials -> bits <= 2 * INR (Z.to_nat trials).
Proof. intro H. now rewrite INR_IZR_INZ, Znat.Z2Nat.id by now apply Z.leb_le. Qed.
