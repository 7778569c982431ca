(* pefcert: x^(1+beta) is convex on the non-negative reals, as it lies above each of its tangents. *)
From Coq Require Import Lra.
From Pefcert Require Import Definitions.

Lemma power_positive p e : 0 < p -> power p e = Rpower p e.
Proof. intro H. unfold power. destruct (Rlt_dec 0 p); [reflexivity | contradiction]. Qed.

Lemma power_zero e : power 0 e = 0.
Proof. unfold power. destruct (Rlt_dec 0 0); lra. Qed.

Lemma power_one e : power 1 e = 1.
Proof. rewrite power_positive by lra. unfold Rpower. rewrite ln_1, Rmult_0_r. apply exp_0. Qed.

Lemma power_nonnegative p e : 0 <= power p e.
Proof. unfold power. destruct (Rlt_dec 0 p); [left; apply exp_pos | lra]. Qed.

Lemma power_succ p beta : 0 <= p -> power p (1 + beta) = p * power p beta.
Proof.
  intros [H | <-].
  - rewrite !power_positive, Rpower_plus, Rpower_1 by assumption. reflexivity.
  - rewrite !power_zero. ring.
Qed.

Lemma power_below p beta : 0 < beta -> 0 <= p <= 1 -> power p (1 + beta) <= p.
Proof.
  intros Hbeta [Hp Hone]. rewrite power_succ by assumption.
  assert (power p beta <= 1); [| nra].
  destruct Hp as [Hp | <-]; [| rewrite power_zero; lra].
  rewrite <- (power_one beta), !power_positive by lra. apply Rle_Rpower_l; lra.
Qed.

Lemma bernoulli u beta : 0 < u -> 0 < beta -> u + beta * (u - 1) <= u * Rpower u beta.
Proof.
  intros Hu Hbeta. unfold Rpower.
  assert (Hexp := exp_ineq1_le (beta * ln u)).
  assert (Hln := exp_ineq1_le (- ln u)). rewrite exp_Ropp, exp_ln in Hln by assumption.
  assert (u * / u = 1) by (field; lra).
  assert (u - 1 <= u * ln u) by nra.
  assert (beta * (u - 1) <= beta * (u * ln u)) by nra.
  nra.
Qed.

Theorem above_tangent x y beta : 0 < beta -> 0 <= x -> 0 <= y ->
  power x (1 + beta) + (1 + beta) * power x beta * (y - x) <= power y (1 + beta).
Proof.
  intros Hbeta Hx Hy. rewrite !power_succ by assumption.
  assert (Px := power_nonnegative x beta). assert (Py := power_nonnegative y beta).
  destruct Hx as [Hx | <-]; [| rewrite power_zero; nra].
  assert (Hscale : 0 <= x * power x beta) by nra.
  destruct Hy as [Hy | <-]; [| nra].
  assert (Hu : 0 < y / x) by (apply Rdiv_lt_0_compat; assumption).
  assert (Hratio : power y beta = power x beta * Rpower (y / x) beta).
  { rewrite !power_positive, Rpower_mult_distr by assumption. f_equal. field. lra. }
  assert (H := Rmult_le_compat_l _ _ _ Hscale (bernoulli _ _ Hu Hbeta)).
  rewrite Hratio. eapply Rle_trans; [| eapply Rle_trans; [exact H |]]; right; field; lra.
Qed.
