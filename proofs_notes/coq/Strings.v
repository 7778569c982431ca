(* pefcert: sums and means over strings of bits, and the exchange of sums. *)
From Coq Require Import Lra Lia.
From Pefcert Require Import Bits Sums.

Lemma two_to_positive m : 0 < 2 ^ m.
Proof. apply pow_lt. lra. Qed.

Lemma half_to_positive m : 0 < / 2 ^ m.
Proof. apply Rinv_0_lt_compat, two_to_positive. Qed.

Lemma strings_le m : forall f g, (forall s, length s = m -> f s <= g s) -> strings m f <= strings m g.
Proof. induction m; simpl; intros f g H; [auto |]. apply IHm. intros s <-. apply Rplus_le_compat; now apply H. Qed.

Lemma strings_ext m f g : (forall s, length s = m -> f s = g s) -> strings m f = strings m g.
Proof. intro H. apply Rle_antisym; apply strings_le; intros; rewrite H by assumption; lra. Qed.

Lemma strings_sums m : summation (strings m).
Proof.
  induction m as [| m IH]; [split; simpl; auto |]. split; intros; [simpl .. | now apply strings_le].
  - rewrite <- (sum_plus IH). apply sum_ext. intro. ring.
  - rewrite <- (sum_scale IH). apply sum_ext. intro. ring.
Qed.

Lemma strings_constant m : forall k, strings m (fun _ => k) = 2 ^ m * k.
Proof. induction m; simpl; intro; rewrite ?IHm; ring. Qed.

Lemma mean_le m f g : (forall s, length s = m -> f s <= g s) -> mean m f <= mean m g.
Proof. intro H. apply Rmult_le_compat_l; [left; apply half_to_positive | now apply strings_le]. Qed.

Lemma mean_ext m f g : (forall s, length s = m -> f s = g s) -> mean m f = mean m g.
Proof. intro H. unfold mean. f_equal. now apply strings_ext. Qed.

Lemma mean_sums m : summation (mean m).
Proof.
  split; intros; [| | now apply mean_le]; unfold mean;
    rewrite ?(sum_plus (strings_sums m)), ?(sum_scale (strings_sums m)); ring.
Qed.

Lemma mean_constant m k : mean m (fun _ => k) = k.
Proof. unfold mean. rewrite strings_constant. field. generalize (two_to_positive m). lra. Qed.

Lemma strings_split j : forall m f,
  strings (m + j) f = strings m (fun g => strings j (fun s => f (g ++ s))).
Proof. induction m; intro f; simpl; [reflexivity |]. rewrite IHm. apply sum_ext. intro. apply (sum_plus (strings_sums j)). Qed.

Lemma mean_split m j f : mean (m + j) (fun s => f (firstn m s) (skipn m s)) = mean m (fun g => mean j (f g)).
Proof.
  unfold mean. rewrite (sum_scale (strings_sums m)), strings_split, pow_add, Rinv_mult, Rmult_assoc. do 2 f_equal.
  apply strings_ext. intros g <-. apply sum_ext. intro s.
  rewrite firstn_app, skipn_app, Nat.sub_diag, firstn_all, skipn_all, app_nil_r. reflexivity.
Qed.

Lemma same_range u v : 0 <= same u v <= 1.
Proof. unfold same. destruct list_eq_dec; lra. Qed.

Lemma same_cons a b u v : same (a :: u) (b :: v) = if eqb a b then same u v else 0.
Proof. unfold same. destruct (list_eq_dec _ (a :: u)), (list_eq_dec _ u), a, b; simpl; congruence. Qed.

Lemma strings_single : forall u f, strings (length u) (fun y => same u y * f y) = f u.
Proof.
  induction u as [| a u IH]; intro f; cbn [length strings]; [unfold same; simpl; ring |].
  rewrite <- (IH (fun y => f (a :: y))). apply sum_ext. intro. rewrite !same_cons. destruct a; simpl; ring.
Qed.

Lemma strings_once u : strings (length u) (same u) = 1.
Proof. rewrite <- (strings_single u (fun _ => 1)). apply sum_ext. intro. ring. Qed.

Lemma over_le n : forall f g, (forall h, length h = n -> f h <= g h) -> over Rplus n f <= over Rplus n g.
Proof. induction n; simpl; intros f g H; [auto |]. apply IHn. intros h <-. repeat apply Rplus_le_compat; now apply H. Qed.

Lemma over_nonnegative n f : (forall h, 0 <= f h) -> 0 <= over Rplus n f.
Proof. intro H. rewrite <- (sum_zero (over_sums n)). now apply over_le. Qed.

Lemma over_abs n f : Rabs (over Rplus n f) <= over Rplus n (fun c => Rabs (f c)).
Proof.
  apply Rabs_le. split; [| apply over_le; intros; apply Rle_abs].
  replace (- _) with (over Rplus n (fun c => -1 * Rabs (f c))) by (rewrite (sum_scale (over_sums n)); ring).
  apply over_le. intros h _. generalize (Rle_abs (- f h)). rewrite Rabs_Ropp. lra.
Qed.

Lemma over_swap {A T} (H : @summation A T) n : forall f,
  T (fun i => over Rplus n (f i)) = over Rplus n (fun c => T (fun i => f i c)).
Proof. induction n; intro f; simpl; [reflexivity |]. rewrite IHn. apply sum_ext. intro. now rewrite !(sum_plus H). Qed.

Definition history_dec : forall u v : history, {u = v} + {u <> v}.
Proof. repeat decide equality. Qed.

Lemma over_single : forall c f, over Rplus (length c) (fun c' => if history_dec c c' then f c' else 0) = f c.
Proof.
  induction c as [| p c IH]; intro f; cbn [length over]; [now destruct history_dec |].
  rewrite <- (IH (fun h => f (p :: h))). apply sum_ext. intro h.
  destruct p as [[|] [|]]; repeat destruct history_dec; subst; try congruence; ring.
Qed.
