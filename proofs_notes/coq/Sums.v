(* pefcert: finite sums and maxima, for any number of trials. *)
From Coq Require Import Lra Lia FunctionalExtensionality.
From Pefcert Require Import Runs.

(* What every sum here has in common. *)
Record summation {A : Type} (S : (A -> R) -> R) := {
  sum_plus : forall f g, S (fun i => f i + g i) = S f + S g;
  sum_scale : forall k f, S (fun i => k * f i) = k * S f;
  sum_le : forall f g, (forall i, f i <= g i) -> S f <= S g }.
Arguments sum_plus {A S}. Arguments sum_scale {A S}. Arguments sum_le {A S}.

Section Any_sum.
Context {A : Type} {S : (A -> R) -> R} (H : summation S).

Lemma sum_ext f g : (forall i, f i = g i) -> S f = S g.
Proof. intro E. f_equal. apply functional_extensionality, E. Qed.

Lemma sum_linear k f l g : S (fun i => k * f i + l * g i) = k * S f + l * S g.
Proof. now rewrite (sum_plus H), !(sum_scale H). Qed.

Lemma sum_zero : S (fun _ => 0) = 0.
Proof. rewrite (sum_ext _ (fun _ => 0 * 0)), (sum_scale H) by (intro; ring). ring. Qed.
End Any_sum.

Lemma below_sums n : summation (sum_below n).
Proof.
  induction n as [| n [Hplus Hscale Hle]]; split; simpl; intros; rewrite ?Hplus, ?Hscale; try lra.
  apply Rplus_le_compat; auto.
Qed.

Lemma over_sums n : summation (over Rplus n).
Proof.
  induction n as [| n IH]; [split; simpl; auto |]. split; simpl; intros.
  - rewrite <- (sum_plus IH). apply sum_ext. intro. ring.
  - rewrite <- (sum_scale IH). apply sum_ext. intro. ring.
  - apply (sum_le IH). intro. repeat apply Rplus_le_compat; auto.
Qed.

Lemma nested {A B S T} : summation S -> summation T -> summation (fun f : A * B -> R => S (fun i => T (fun j => f (i, j)))).
Proof.
  intros HS HT. split; intros.
  - rewrite <- (sum_plus HS). apply sum_ext. intro. apply (sum_plus HT).
  - rewrite <- (sum_scale HS). apply sum_ext. intro. apply (sum_scale HT).
  - apply (sum_le HS). intro. apply (sum_le HT). auto.
Qed.

Lemma below_ext n f g : (forall k, (k < n)%nat -> f k = g k) -> sum_below n f = sum_below n g.
Proof. induction n; simpl; intro H; [reflexivity |]. rewrite IHn, H; auto. Qed.

Lemma below_single n j v : sum_below n (fun k => if j =? k then v k else 0) = if j <? n then v j else 0.
Proof.
  induction n as [| n IH]; [reflexivity |]. cbn [sum_below]. rewrite IH.
  destruct (Nat.ltb_spec j n), (Nat.eqb_spec j n), (Nat.ltb_spec j (S n)); subst; lia || lra.
Qed.

(* A sum looks only at histories of its own length. *)
Lemma over_ext n : forall f g, (forall h, length h = n -> f h = g h) -> over Rplus n f = over Rplus n g.
Proof. induction n; simpl; intros f g H; [auto |]. apply IHn. intros h <-. now rewrite !H. Qed.

Lemma over_constant n : forall k, over Rplus n (fun _ => k) = 4 ^ n * k.
Proof. induction n; simpl; intro; rewrite ?IHn; ring. Qed.

Lemma over_max_le n : forall f k, (forall h, f h <= k) -> over Rmax n f <= k.
Proof. induction n; simpl; intros f k H; [auto |]. apply IHn. intro. repeat apply Rmax_lub; auto. Qed.

Definition pairs n f := over Rplus n (fun z => over Rplus n (f z)).

Lemma pairs_sums n : summation (fun f : history * history -> R => pairs n (fun z c => f (z, c))).
Proof. exact (nested (over_sums n) (over_sums n)). Qed.

Lemma pairs_le n f g : (forall z c, f z c <= g z c) -> pairs n f <= pairs n g.
Proof. intro H. apply (sum_le (over_sums n)). intro. apply (sum_le (over_sums n)), H. Qed.

Lemma pairs_scale n k f : pairs n (fun z c => k * f z c) = k * pairs n f.
Proof. exact (sum_scale (pairs_sums n) k (fun p => f (fst p) (snd p))). Qed.

Lemma pairs_step n f :
  pairs (S n) f = pairs n (fun z c => sum2 (fun x y => sum2 (fun a b => f ((x, y) :: z) ((a, b) :: c)))).
Proof. unfold pairs, sum2. simpl. apply sum_ext. intro. now rewrite <- !(sum_plus (over_sums n)). Qed.

Section Totals.
Variables (r : run) (n : nat).
Let sums := nested (below_sums (sides r)) (pairs_sums n).
Let packed (f : nat -> history -> history -> R) p := f (fst p) (fst (snd p)) (snd (snd p)).

Lemma total_le f g : (forall e z c, f e z c <= g e z c) -> total r n f <= total r n g.
Proof. intro H. apply (sum_le sums (packed f) (packed g)). intro. apply H. Qed.

Lemma total_linear k f l g : total r n (fun e z c => k * f e z c + l * g e z c) = k * total r n f + l * total r n g.
Proof. exact (sum_linear sums k (packed f) l (packed g)). Qed.

Lemma total_scale k f : total r n (fun e z c => k * f e z c) = k * total r n f.
Proof. exact (sum_scale sums k (packed f)). Qed.

Lemma total_ext f g : (forall e z c, f e z c = g e z c) -> total r n f = total r n g.
Proof. intro H. apply Rle_antisym; apply total_le; intros; rewrite H; lra. Qed.
End Totals.
