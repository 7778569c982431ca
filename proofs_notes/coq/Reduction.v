(* pefcert: the definition of a PEF follows from finitely many inequalities between rationals. *)
From Coq Require Import Lra.
From Pefcert Require Import Definitions Convexity Boxes.

Lemma sum4_le (f g : table) : (forall x y a b, f x y a b <= g x y a b) ->
  sum2 (fun x y => sum2 (f x y)) <= sum2 (fun x y => sum2 (g x y)).
Proof. intro H. unfold sum2. repeat apply Rplus_le_compat; apply H. Qed.

Lemma sqrt2_bounds : 7/5 < sqrt 2 < 3/2.
Proof. assert (H := sqrt_sqrt 2). assert (H0 := sqrt_pos 2). split; nra. Qed.

(* Upper bounds on the only powers that occur at a vertex, besides those of 0 and 1. *)
Definition power_bounds (beta half box single both : R) :=
  power (1 / 2) (1 + beta) <= half /\ power ((sqrt 2 - 1) / 2) (1 + beta) <= box /\
  power (1 - (sqrt 2 - 1)) (1 + beta) <= single /\ power (1 - (sqrt 2 - 1) / 2) (1 + beta) <= both.

Section Fixed_settings.
Variables (F : table) (beta : R) (mu : settings) (half box single both : R).
Definition weights : table := fun x y a b => F x y a b * mu x y.
Hypothesis Hpowers : power_bounds beta half box single both.
Hypothesis Hbeta : 0 < beta.
Hypothesis Hweights : forall x y a b, 0 <= weights x y a b.
Hypothesis Hlocal : forall sigma, local sigma -> linear weights sigma <= 1.

Let value := pef_sum F beta mu.

Lemma value_below sigma bound :
  (forall x y a b, power (sigma x y a b) (1 + beta) <= bound x y a b) -> value sigma <= linear weights bound.
Proof. intro H. apply sum4_le. intros. apply Rmult_le_compat_l; [apply Hweights | apply H]. Qed.

Theorem local_valid sigma : local sigma -> value sigma <= 1.
Proof.
  intro H. eapply Rle_trans; [apply value_below | apply Hlocal, H].
  intros. apply power_below; [assumption | apply ns_at_most_one, H].
Qed.

(* The tangent plane at sigma lies below the sum, so a bound at the vertices is a linear bound on that plane. *)
Lemma violating_valid sigma t p q r : ns sigma -> 2 < chsh p q r sigma <= 2 + 2 * t -> t <= 1 ->
  (forall u v s, value (cut t p q r u v s) <= 1) -> value sigma <= 1.
Proof.
  intros Hns Hchsh Ht Hcut.
  set (L := fun x y a b => weights x y a b * ((1 + beta) * power (sigma x y a b) beta)).
  assert (Hplane : forall tau, (forall x y a b, 0 <= tau x y a b) -> value tau <= 1 ->
                               linear L tau <= 1 - value sigma + linear L sigma).
  { intros tau Htau Hvalue.
    assert (H := sum4_le _ _ (fun x y a b => Rmult_le_compat_l _ _ _ (Hweights x y a b)
      (above_tangent _ _ beta Hbeta (proj1 Hns x y a b) (Htau x y a b)))).
    revert H Hvalue. unfold value, pef_sum, linear, L, weights, sum2. lra. }
  enough (linear L sigma <= 1 - value sigma + linear L sigma) by lra.
  apply (linear_bound L _ sigma t p q r Hns Hchsh Ht); intros u v s; apply Hplane.
  - apply neighbour_local.
  - apply local_valid, neighbour_local.
  - intros. unfold cut, pattern. destruct wins, hits; lra.
  - apply Hcut.
Qed.

Definition bounded (box single both : R) p q r := forall u v s, linear weights (pattern box single both p q r u v s) <= 1.
Definition settled sigma p q r := 2 < chsh p q r sigma -> value sigma <= 1.

Lemma settled_by_box sigma p q r : ns sigma -> bounded half 0 half p q r -> settled sigma p q r.
Proof.
  intros Hns Hbound Hchsh. assert (H4 := ns_chsh sigma p q r Hns).
  apply (violating_valid sigma 1 p q r); [assumption | lra | lra |].
  intros u v s. eapply Rle_trans; [apply value_below | apply (Hbound u v s)].
  intros. unfold cut, pattern. replace (1 - 1) with 0 by lra. replace (1 - 1 / 2) with (1 / 2) by lra.
  destruct wins, hits; try apply Hpowers; rewrite power_zero; lra.
Qed.

Lemma settled_by_cuts sigma p q r :
  ns sigma -> chsh p q r sigma <= 2 * sqrt 2 -> bounded box single both p q r -> settled sigma p q r.
Proof.
  intros Hns Hmost Hbound Hchsh. assert (Hroot := sqrt2_bounds).
  apply (violating_valid sigma (sqrt 2 - 1) p q r); [assumption | lra | lra |].
  intros u v s. eapply Rle_trans; [apply value_below | apply (Hbound u v s)].
  intros. unfold cut, pattern. destruct wins, hits; try apply Hpowers; rewrite power_zero; lra.
Qed.

Lemma all_settled sigma : ns sigma -> (forall p q r, settled sigma p q r) -> value sigma <= 1.
Proof.
  intros Hns H. destruct (Rle_dec (value sigma) 1) as [| Hover]; [assumption |].
  apply local_valid. split; [assumption |]. intros p q r. apply Rnot_lt_le. intro Hchsh. apply Hover, (H p q r Hchsh).
Qed.

Theorem ns_valid sigma : ns sigma -> (forall p q r, bounded half 0 half p q r) -> value sigma <= 1.
Proof. intros Hns H. apply all_settled; [assumption |]. intros. apply settled_by_box; auto. Qed.

Theorem tsirelson_valid sigma : tsirelson sigma -> (forall p q r, bounded box single both p q r) -> value sigma <= 1.
Proof. intros [Hns Hmost] H. apply all_settled; [assumption |]. intros. apply settled_by_cuts; auto. Qed.

Theorem tsirelson_one_valid p0 q0 r0 sigma : tsirelson_one p0 q0 r0 sigma ->
  (forall p q r, if eqb p p0 && eqb q q0 && eqb r r0 then bounded box single both p q r else bounded half 0 half p q r) ->
  value sigma <= 1.
Proof.
  intros [Hns Hmost] H. apply all_settled; [assumption |]. intros p q r. specialize (H p q r).
  destruct (eqb p p0 && eqb q q0 && eqb r r0) eqn:E; [| apply settled_by_box; assumption].
  rewrite !andb_true_iff, !eqb_true_iff in E. destruct E as [[-> ->] ->]. apply settled_by_cuts; assumption.
Qed.
End Fixed_settings.

(* The sum is linear in the settings distribution, so its vertices suffice. *)
Lemma mixture_valid F beta sigma (S : settings -> Prop) :
  (forall mu, S mu -> pef_sum F beta mu sigma <= 1) -> forall mu, mixture S mu -> pef_sum F beta mu sigma <= 1.
Proof.
  intros H mu Hmu. induction Hmu as [| w mu nu Hw _ IHmu _ IHnu]; [auto |].
  replace (pef_sum _ _ _ _) with (w * pef_sum F beta mu sigma + (1 - w) * pef_sum F beta nu sigma)
    by (unfold pef_sum, sum2; ring).
  nra.
Qed.

Theorem among_valid F beta sigma vertices mu :
  among vertices mu -> Forall (fun mu => pef_sum F beta mu sigma <= 1) vertices -> pef_sum F beta mu sigma <= 1.
Proof. intros Hmu H. rewrite Forall_forall in H. exact (mixture_valid _ _ _ _ H _ Hmu). Qed.

Lemma between (f : R -> R) low high u :
  (forall u, f u = f 0 + u * (f 1 - f 0)) -> low <= u <= high -> f low <= 1 -> f high <= 1 -> f u <= 1.
Proof. intros H Hu. rewrite (H u), (H low), (H high). destruct (Rle_dec (f 0) (f 1)); nra. Qed.

Definition corner (bias : R) (up : bool) := if up then 1/2 + bias else 1/2 - bias.

Theorem biased_valid F beta sigma bias mu : biased bias mu ->
  (forall i j, pef_sum F beta (independent (corner bias i) (corner bias j)) sigma <= 1) -> pef_sum F beta mu sigma <= 1.
Proof.
  intros Hmu H. revert mu Hmu. apply mixture_valid. intros mu (u & v & Hu & Hv & ->).
  assert (Hside : forall i, pef_sum F beta (independent (corner bias i) v) sigma <= 1).
  { intro i. refine (between (fun v => pef_sum F beta (independent _ v) sigma) _ _ _ _ Hv (H i false) (H i true)).
    intro. unfold pef_sum, sum2, independent. ring. }
  refine (between (fun u => pef_sum F beta (independent u v) sigma) _ _ _ _ Hu (Hside false) (Hside true)).
  intro. unfold pef_sum, sum2, independent. ring.
Qed.

(* The models are not empty, and [tsirelson] reaches its bound. *)
Theorem tsirelson_bound_attained : exists sigma, tsirelson sigma /\ chsh false false false sigma = 2 * sqrt 2.
Proof.
  assert (H := sqrt2_bounds). exists (cut (sqrt 2 - 1) false false false false false false).
  repeat split; cases; numbers; lra.
Qed.
