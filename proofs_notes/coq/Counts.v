(* pefcert: the product over a run depends on its counts alone. *)
From Coq Require Import Lra.
From Pefcert Require Import Runs Sums.

Definition nothing : table := fun _ _ _ _ => 0.
Definition log2_sum (F counts : table) := sum2 (fun x y => sum2 (fun a b => counts x y a b * log2 (F x y a b))).
Definition log2_product stages counts :=
  sum_below (length stages) (fun k => log2_sum (factor (nth k stages idle)) (nth k counts nothing)).
Definition positive_where (s : stage) (counts : table) := forall x y a b, counts x y a b = 0 \/ 0 < factor s x y a b.

Lemma two_to_log2 v : 0 < v -> Rpower 2 (log2 v) = v.
Proof.
  intro H. unfold Rpower, log2. rewrite <- (exp_ln v) at 2 by assumption. f_equal. field. generalize ln_lt_2. lra.
Qed.

Lemma count_nonnegative used : forall z c x y a b, 0 <= count used z c x y a b.
Proof.
  induction z as [| [x0 y0] z IH]; intros [| [a0 b0] c] x y a b; simpl; try lra.
  specialize (IH c x y a b). destruct (_ && _); lra.
Qed.

Lemma log2_sum_step F used z c x y a b :
  log2_sum F (count used ((x, y) :: z) ((a, b) :: c))
  = log2_sum F (count used z c) + if used z c then log2 (F x y a b) else 0.
Proof. unfold log2_sum, sum2. simpl. destruct (used z c), x, y, a, b; simpl; lra. Qed.

Section One_rule.
Variables (stages : list stage) (rule : history -> history -> nat).
Let counted k := count (fun z c => rule z c =? k).
Let F k := factor (nth k stages idle).

Lemma product_of_counts : forall z c,
  (forall k, (k < length stages)%nat -> positive_where (nth k stages idle) (counted k z c)) ->
  product (follow stages rule) z c = Rpower 2 (sum_below (length stages) (fun k => log2_sum (F k) (counted k z c))).
Proof.
  assert (Hempty : 1 = Rpower 2 (sum_below (length stages) (fun k => log2_sum (F k) nothing))).
  { rewrite (sum_ext _ (fun _ => 0)), (sum_zero (below_sums _)), Rpower_O; [lra .. |].
    intro. unfold log2_sum, sum2, nothing. ring. }
  induction z as [| [x y] z IH]; intros [| [a b] c] H; try exact Hempty.
  unfold counted at 1. rewrite (below_ext _ _ _ (fun k _ => log2_sum_step (F k) (fun z c => rule z c =? k) z c x y a b)).
  rewrite (sum_plus (below_sums _)), Rpower_plus.
  rewrite (below_single _ _ (fun k => log2 (F k x y a b))).
  change (product _ _ _) with (product (follow stages rule) z c * F (rule z c) x y a b) at 1. f_equal.
  - apply IH. intros k Hk x1 y1 a1 b1. destruct (H k Hk x1 y1 a1 b1) as [Hzero |]; [left | now right].
    revert Hzero. unfold counted. simpl. generalize (count_nonnegative (fun z c => rule z c =? k) z c x1 y1 a1 b1).
    destruct (_ && _); lra.
  - destruct (Nat.ltb_spec (rule z c) (length stages)) as [Hk | Hk].
    + symmetry. apply two_to_log2. destruct (H _ Hk x y a b) as [Hzero |]; [exfalso | assumption].
      revert Hzero. unfold counted. simpl. rewrite Nat.eqb_refl, !eqb_reflx. simpl.
      generalize (count_nonnegative (fun z0 c0 => rule z0 c0 =? rule z c) z c x y a b). lra.
    + unfold F. rewrite nth_overflow, Rpower_O by (assumption || lra). reflexivity.
Qed.
End One_rule.

Lemma pairwise stages counts : Forall2 positive_where stages counts -> forall k, (k < length stages)%nat ->
  nth_error counts k = Some (nth k counts nothing) /\ positive_where (nth k stages idle) (nth k counts nothing).
Proof. induction 1; intros [| k] Hk; simpl in *; auto with arith; inversion Hk. Qed.

Theorem product_by_counts stages counts rule z c : Forall2 positive_where stages counts -> has_counts rule counts z c ->
  product (follow stages rule) z c = Rpower 2 (log2_product stages counts).
Proof.
  intros Hpositive Hcounts. rewrite product_of_counts.
  - f_equal. apply below_ext. intros k Hk. unfold log2_sum, sum2.
    now rewrite !(fun x y a b => Hcounts k _ x y a b (proj1 (pairwise _ _ Hpositive k Hk))).
  - intros k Hk x y a b. destruct (pairwise _ _ Hpositive k Hk) as [Hnth H]. rewrite (Hcounts k _ x y a b Hnth). apply H.
Qed.

Theorem succeeds_by_counts stages counts log2_T beta epsilon kappa bits :
  beta * bits <= log2_T + log2 epsilon + (1 + beta) * log2 kappa ->
  0 < epsilon -> 0 < kappa -> Forall2 positive_where stages counts -> log2_product stages counts = log2_T ->
  forall rule z c, has_counts rule counts z c -> succeeds (follow stages rule) beta epsilon kappa bits z c = true.
Proof.
  intros Hlarge Hepsilon Hkappa Hpositive <- rule z c Hcounts. unfold succeeds, at_most.
  destruct Rle_dec as [| []]; [reflexivity |].
  rewrite (product_by_counts _ _ _ _ _ Hpositive Hcounts), <- (two_to_log2 epsilon), <- (two_to_log2 kappa) by assumption.
  rewrite Rpower_mult, <- !Rpower_plus. apply Rle_Rpower; lra.
Qed.
