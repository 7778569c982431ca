(* pefcert: from the product T straight to uniform bits, against classical side information. *)
From Coq Require Import Lra Lia FunctionalExtensionality.
From Pefcert Require Import Bits Sums Strings Toeplitz Leftover Convexity Entropy Counts.

Lemma until_is_pef beta goes_on s : 0 < beta -> is_pef beta s -> forall z c, is_pef beta (until goes_on s z c).
Proof.
  intros Hbeta Hs z c. unfold until. destruct goes_on; [assumption |]. destruct (idle_is_pef beta Hbeta) as [H0 H1].
  split; [exact H0 |]. intros sigma mu _ _. now apply H1.
Qed.

Lemma two_to_le u v : u <= v -> Rpower 2 u <= Rpower 2 v.
Proof. apply Rle_Rpower. lra. Qed.

Lemma two_to_above_zero u : 0 < Rpower 2 u.
Proof. apply exp_pos. Qed.

Definition chance_of_collision t := match field t with Some m => Rpower 2 (64 - INR m) | None => 0 end.

(* What the rule buys, with u = error/2. It is all read off from the logarithms. *)
Lemma bought beta error T t p : 0 < beta <= 1 -> 0 < error < 1 -> output_bits t <> O -> allowed beta error T t -> 0 < p ->
  let u := error / 2 in let K := 2 ^ output_bits t / Rpower 2 (- leak t) in let tau := p * (T * power p beta) in
  K * chance_of_collision t <= u * u /\ (p <= u * tau \/ K * (p * p) <= u * u * tau).
Proof.
  intros Hbeta Herror Hbits [| (HT & Hpaid & Hfield)] Hp; [contradiction |]. cbv zeta. unfold cost in *.
  assert (Hprice : 0 < log2 (2 / error)).
  { apply Rdiv_lt_0_compat; rewrite <- ln_1; apply ln_increasing; try lra. apply Rmult_lt_reg_r with error; [lra |]. field_simplify; lra. }
  replace (error / 2) with (Rpower 2 (- log2 (2 / error)))
    by (rewrite Rpower_Ropp, two_to_log2; [field | apply Rdiv_lt_0_compat]; lra).
  replace (2 ^ output_bits t / _) with (Rpower 2 (INR (output_bits t) + leak t))
    by (unfold Rdiv; now rewrite Rpower_plus, Rpower_Ropp, Rinv_inv, Rpower_pow by lra).
  set (a := log2 (2 / error)) in *. set (k := INR (output_bits t) + leak t) in *. clearbody a k.
  assert (Hw : (1 + beta) * a / beta * beta = (1 + beta) * a) by (field; lra).
  assert (Hscore : log2 T / beta * beta = log2 T) by (field; lra). split.
  - unfold chance_of_collision. destruct (field t) as [m |]; [| generalize (two_to_above_zero (- a)); nra].
    rewrite <- !Rpower_plus. apply two_to_le. specialize (Hfield m eq_refl).
    assert (0 < 2 / beta) by (apply Rdiv_lt_0_compat; lra). assert (2 * a <= (1 + beta) * a / beta) by nra. lra.
  - rewrite power_positive, <- (two_to_log2 T), <- (two_to_log2 p), Rpower_mult, <- !Rpower_plus by assumption.
    apply (Rmult_le_compat_r beta) in Hpaid; [| lra].
    destruct (Rle_dec 0 (k + a + log2 p)); [left | right]; apply two_to_le; nra.
Qed.

Section One_block.
Variables (r : run) (n : nat) (b : block) (s : stage) (beta error : R) (polynomial : nat -> word -> word -> word).
Let p := until (goes_on b) s.
Hypotheses (Hbeta : 0 < beta <= 1) (Herror : 0 < error < 1) (Hpef : is_pef beta s).
Hypotheses (Hrun : obeys r p) (Hrule : keeps_the_rule n b s beta error) (Hpolynomial : polynomial_rarely_collides polynomial b).
Let Hplan := until_is_pef beta (goes_on b) s (proj1 Hbeta) Hpef.
Let sigma e := along (device r e).
Let tau e z c := sigma e z c * (product p z c * power (sigma e z c) beta).
Let h := hashing polynomial.

Lemma at_rest e z c x y u v : goes_on b z c = false -> device r e z c x y u v <> 0 -> (u, v) = (false, false).
Proof.
  intros Hstopped Hpossible. destruct (proj2 (proj2 Hrun) e z c) as (_ & _ & Hnormal & Hrest).
  unfold p, until in Hrest. rewrite Hstopped in Hrest. specialize (Hrest x y). destruct (Hnormal x y) as [H0 H1].
  unfold sum2 in H1. generalize (H0 false true) (H0 true false) (H0 true true). destruct u, v; intros; reflexivity || lra.
Qed.

(* Among the runs that can happen, the hash's input tells which one did. *)
Lemma outcomes_tell e : forall z c c' rest rest', length c = length z -> length c' = length z ->
  sigma e z c <> 0 -> sigma e z c' <> 0 -> outcomes (goes_on b) z c ++ rest = outcomes (goes_on b) z c' ++ rest' -> c = c'.
Proof.
  induction z as [| [x y] z IH]; intros [| [u v] c] [| [u' v'] c'] rest rest' Hc Hc' Hpossible Hpossible'; try discriminate; auto.
  cbn [outcomes]. rewrite <- !app_assoc. intro Hequal.
  destruct (Rmult_neq_0_reg _ _ Hpossible) as [Hpast Hnow], (Rmult_neq_0_reg _ _ Hpossible') as [Hpast' Hnow'].
  assert (c = c') as <- by (eapply IH; eauto). apply app_inv_head in Hequal. f_equal.
  destruct (goes_on b z c) eqn:E; [now injection Hequal as -> -> |].
  now rewrite (at_rest _ _ _ _ _ _ _ E Hnow), (at_rest _ _ _ _ _ _ _ E Hnow').
Qed.

Lemma hashed_length t seed x : length (hashed (h t) seed x) = output_bits t.
Proof. unfold h, hashing. destruct (field t); apply toeplitz_length. Qed.

Lemma hashed_collisions z L x x' : let t := terms_of b z L in length x = input_bits t -> length x' = input_bits t -> x <> x' ->
  mean (seed_bits (h t)) (fun seed => same (hashed (h t) seed x) (hashed (h t) seed x')) <= / 2 ^ output_bits t + chance_of_collision t.
Proof.
  intros t Hx Hx' Hother. unfold h, hashing, chance_of_collision. destruct (field t) as [m |] eqn:E; cbn [seed_bits hashed].
  - destruct (Hpolynomial z L m E) as [Hlength Hrare]. apply composed_collisions; [assumption | apply Hrare; auto; congruence].
  - rewrite <- Hx, Rplus_0_r. apply toeplitz_collisions; congruence.
Qed.

Lemma tau_nonnegative e z c : 0 <= tau e z c.
Proof.
  repeat apply Rmult_le_pos; [apply (sigma_nonnegative r p Hrun) | apply (product_nonnegative p beta Hplan) | apply power_nonnegative].
Qed.

Let only z L (f : history -> R) c := if receipt b z c =? L then f c else 0.
Let apart z L f := let t := terms_of b z L in
  mean (seed_bits (h t)) (fun seed => strings (output_bits t) (fun y => Rabs (over Rplus n (fun c =>
    only z L f c * (same (hashed (h t) seed (outcomes (goes_on b) z c)) y - / 2 ^ output_bits t))))).
Let share e z c := 5/2 * tau e z c + 1/2 * sigma e z c.

Lemma share_nonnegative e z c : 0 <= share e z c.
Proof. unfold share. generalize (tau_nonnegative e z c) (sigma_nonnegative r p Hrun e z c). fold (sigma e). lra. Qed.

Lemma one_receipt e z L : length z = n ->
  apart z L (sigma e z) <= error / 2 * (Rpower 2 (- leak (terms_of b z L)) / 2 + over Rplus n (only z L (share e z))).
Proof.
  intro Hz. destruct (Hrule z Hz) as [_ Hkept]. unfold apart. set (t := terms_of b z L). cbv zeta.
  assert (Hsigma : forall c, 0 <= sigma e z c) by apply (sigma_nonnegative r p Hrun).
  assert (Hw := two_to_above_zero (- leak t)). destruct (Nat.eq_dec (output_bits t) 0) as [Hnone | Hsome].
  { rewrite (mean_ext _ _ (fun _ => 0)), mean_constant.
    - assert (0 <= over Rplus n (only z L (share e z))); [| nra].
      apply over_nonnegative. intro c. unfold only. destruct (_ =? _); [apply share_nonnegative | lra].
    - intros seed _. rewrite Hnone. cbn [strings pow]. rewrite (sum_ext _ (fun _ => 0)), (sum_zero (over_sums n)); [apply Rabs_R0 |].
      intro c. rewrite (proj1 (length_zero_iff_nil (hashed _ _ _))) by now rewrite hashed_length. unfold same. simpl. field. }
  rewrite (sum_ext (only z L (share e z)) (fun c => 5/2 * only z L (tau e z) c + 1/2 * only z L (sigma e z) c))
    by (intro; unfold only, share; destruct (_ =? _); ring).
  apply (leftover_hash n _ _ (fun seed c => hashed (h t) seed (outcomes (goes_on b) z c)) (fun _ _ => hashed_length _ _ _)
           (chance_of_collision t)); try lra; unfold only.
  - unfold chance_of_collision. destruct (field t); [left; apply two_to_above_zero | lra].
  - intro c. destruct (_ =? _); [apply Hsigma | lra].
  - intro c. destruct (_ =? _); [apply tau_nonnegative | lra].
  - rewrite <- (sigma_total r p Hrun e z), Hz. apply over_le. intros c _. destruct (_ =? _); [apply Rle_refl | apply Hsigma].
  - intros c c' Hc Hc' Hother. destruct (Hkept c Hc) as (_ & Hx & _), (Hkept c' Hc') as (_ & Hx' & _).
    destruct (Nat.eqb_spec (receipt b z c) L) as [E |], (Nat.eqb_spec (receipt b z c') L) as [E' |]; try congruence.
    rewrite E in Hx. rewrite E' in Hx'. intros Hpossible Hpossible'. apply hashed_collisions; try assumption.
    contradict Hother. apply (outcomes_tell e z c c' [] []); congruence.
  - intros c Hc. destruct (Hkept c Hc) as (_ & _ & Hallowed). destruct (Nat.eqb_spec (receipt b z c) L) as [E |]; [| lra].
    rewrite E in Hallowed. now apply bought.
Qed.

Lemma all_receipts e z : length z = n ->
  sum_below (receipts b) (fun L => apart z L (sigma e z)) <= error / 2 * (1 + 5/2 * over Rplus n (tau e z)).
Proof.
  intro Hz. eapply Rle_trans; [apply (sum_le (below_sums _)); intro L; exact (one_receipt e z L Hz) |].
  rewrite (sum_scale (below_sums _)). apply Rmult_le_compat_l; [lra |].
  rewrite (sum_ext _ (fun L => 1/2 * Rpower 2 (- leak (terms_of b z L)) + 1 * over Rplus n (only z L (share e z)))) by (intro; field).
  rewrite (sum_linear (below_sums _)), (over_swap (below_sums _)). destruct (Hrule z Hz) as [Hsizes Hkept].
  rewrite (over_ext n _ (share e z)).
  - unfold share. rewrite (sum_linear (over_sums n)). generalize (sigma_total r p Hrun e z). rewrite Hz. fold (sigma e).
    change (fun c => sigma e z c) with (sigma e z). lra.
  - intros c Hc. unfold only. now rewrite (below_single _ _ (fun _ => share e z c)), (proj2 (Nat.ltb_lt _ _) (proj1 (Hkept c Hc))).
Qed.

Let mu e := settings_chance (choice r e).

Lemma apart_scaled e z L : length z = n -> apart z L (joint r e z) = prior r e * mu e z * apart z L (sigma e z).
Proof.
  intro Hz. unfold apart. cbv zeta. rewrite <- (sum_scale (mean_sums _)). apply sum_ext. intro seed.
  rewrite <- (sum_scale (strings_sums _)). apply sum_ext. intro y.
  rewrite <- (Rabs_pos_eq (prior r e * mu e z)) by (apply Rmult_le_pos; [apply Hrun | apply (mu_nonnegative r p Hrun)]).
  rewrite <- Rabs_mult, <- (sum_scale (over_sums n)). f_equal. apply over_ext. intros c Hc. unfold only, joint.
  rewrite chance_split by congruence. fold (mu e) (sigma e). destruct (_ =? _); ring.
Qed.

Lemma tau_mean e : over Rplus n (fun z => mu e z * over Rplus n (tau e z)) <= 1.
Proof.
  eapply Rle_trans; [right | exact (tested_mean r p Hrun beta n Hplan e)]. apply over_ext. intros z Hz.
  rewrite <- (sum_scale (over_sums n)). apply over_ext. intros c Hc. unfold conditional.
  rewrite <- Hz, (marginal r p Hrun), chance_split by congruence. fold (mu e) (sigma e). unfold tau.
  destruct (Req_dec (mu e z) 0) as [-> | Hmu]; [ring |]. replace (_ / mu e z) with (sigma e z c) by now field. ring.
Qed.

Theorem generator_sound : distance_from_ideal r n b h <= error.
Proof.
  enough (H : sum_below (sides r) (fun e => over Rplus n (fun z => sum_below (receipts b) (fun L => apart z L (joint r e z))))
              <= 2 * error * sum_below (sides r) (prior r)).
  { rewrite (proj1 (proj2 Hrun)) in H. change (distance_from_ideal r n b h) with
      (sum_below (sides r) (fun e => over Rplus n (fun z => sum_below (receipts b) (fun L => apart z L (joint r e z)))) / 2). lra. }
  rewrite <- (sum_scale (below_sums _)). apply (sum_le (below_sums _)). intro e. assert (Hprior := proj1 Hrun e).
  apply Rle_trans with (over Rplus n (fun z => prior r e * (error / 2) * (1 * mu e z + 5/2 * (mu e z * over Rplus n (tau e z))))).
  - apply over_le. intros z Hz. rewrite (sum_ext _ _ (fun L => apart_scaled e z L Hz)), (sum_scale (below_sums _)).
    eapply Rle_trans; [apply Rmult_le_compat_l; [| exact (all_receipts e z Hz)] | right; ring].
    apply Rmult_le_pos; [assumption | apply (mu_nonnegative r p Hrun)].
  - rewrite (sum_scale (over_sums n)), (sum_linear (over_sums n)). unfold mu at 1. rewrite (mu_total r p Hrun).
    assert (H := tau_mean e). assert (0 <= prior r e * (error / 2)) by nra. nra.
Qed.
End One_block.

Lemma product_until s counts goes_on z c : positive_where s counts -> (forall x y a b, count goes_on z c x y a b = counts x y a b) ->
  product (until goes_on s) z c = Rpower 2 (log2_sum (factor s) counts).
Proof.
  intros Hpositive Hcounts. set (rule z c := if goes_on z c then 0%nat else 1%nat).
  transitivity (product (follow [s] rule) z c).
  - unfold product. f_equal. extensionality z0. extensionality c0. unfold until, follow, rule. now destruct goes_on.
  - rewrite (product_by_counts [s] [counts] rule z c (Forall2_cons _ _ Hpositive (Forall2_nil _)));
      [unfold log2_product; simpl; now rewrite Rplus_0_l |].
    intros [| [| k]] own x y a b; try discriminate. intros [= <-]. rewrite <- Hcounts. f_equal.
    extensionality z0. extensionality c0. unfold rule. now destruct goes_on.
Qed.

(* All blocks of a table share these bounds, so each block needs rational arithmetic alone. *)
Definition bounds_logarithms s beta error (low : table) high :=
  0 < beta /\ (1 + beta) * log2 (2 / error) / beta <= high /\
  forall x y a b, factor s x y a b = 0 \/ low x y a b <= log2 (factor s x y a b).

Lemma log2_sum_above s counts low : positive_where s counts -> (forall x y a b, 0 <= counts x y a b) ->
  (forall x y a b, factor s x y a b = 0 \/ low x y a b <= log2 (factor s x y a b)) ->
  sum2 (fun x y => sum2 (fun a b => counts x y a b * low x y a b)) <= log2_sum (factor s) counts.
Proof.
  intros Hpositive Hcounts Hlow.
  assert (H : forall x y a b, counts x y a b * low x y a b <= counts x y a b * log2 (factor s x y a b)).
  { intros. specialize (Hcounts x y a b). destruct (Hpositive x y a b) as [-> | ?], (Hlow x y a b); nra. }
  unfold log2_sum, sum2. repeat apply Rplus_le_compat; apply H.
Qed.

(* A receipt's numbers stay binary integers, and are never written out in unary. *)
Theorem allowed_by_counts s beta error low high counts N k l m : bounds_logarithms s beta error low high ->
  positive_where s counts -> (0 <=? k)%Z = true ->
  beta * (IZR k + l + high) <= sum2 (fun x y => sum2 (fun a b => counts x y a b * low x y a b)) ->
  match m with Some m => (0 <=? m)%Z = true /\ IZR k + l + high + 2 / beta + 64 <= IZR m | None => True end ->
  counts_allow s beta error counts
    {| input_bits := Z.to_nat N; output_bits := Z.to_nat k; leak := l; field := option_map Z.to_nat m |}.
Proof.
  intros (Hbeta & Hhigh & Hlow) Hpositive Hk Hpaid Hfield goes_on z c Hcounts. right.
  rewrite (product_until _ _ _ _ _ Hpositive Hcounts).
  apply (log2_sum_above s counts low Hpositive) in Hlow; [| intros; rewrite <- Hcounts; apply count_nonnegative].
  assert (Hwhole : forall j, (0 <=? j)%Z = true -> INR (Z.to_nat j) = IZR j)
    by (intros j Hj; now rewrite INR_IZR_INZ, Znat.Z2Nat.id by now apply Z.leb_le).
  unfold cost. cbn [output_bits leak field]. rewrite (Hwhole k Hk). split; [apply two_to_above_zero | split].
  - replace (log2 (Rpower 2 _)) with (log2_sum (factor s) counts)
      by (unfold log2; rewrite ln_Rpower; field; generalize ln_lt_2; lra).
    apply Rle_trans with (IZR k + l + high); [lra |]. apply Rmult_le_reg_l with beta; [assumption |].
    replace (beta * (_ / beta)) with (log2_sum (factor s) counts) by (field; lra). lra.
  - destruct m as [m |]; [| discriminate]. intros ? [= <-]. rewrite Hwhole by apply Hfield. lra.
Qed.
