(* pefcert: the leftover hash lemma, for the outcomes that share their side information, settings and receipt. *)
From Coq Require Import Lra.
From Pefcert Require Import Bits Sums Strings.

Section One_receipt.
Variables (n k m : nat) (H : word -> history -> word).
Hypothesis Hlength : forall s c, length (H s c) = k.
Let excess s y c := same (H s c) y - / 2 ^ k.
Let deviation p s y := over Rplus n (fun c => p c * excess s y c).
Let both f := mean m (fun s => strings k (f s)).
Let sums := nested (mean_sums m) (strings_sums k).
Let packed (f : word -> word -> R) i := f (fst i) (snd i).
Let Hk := two_to_positive k.

Lemma both_le f g : (forall s y, f s y <= g s y) -> both f <= both g.
Proof. intro Hle. apply (sum_le sums (packed f) (packed g)). intro. apply Hle. Qed.

Lemma both_linear a f b g : both (fun s y => a * f s y + b * g s y) = a * both f + b * both g.
Proof. exact (sum_linear sums a (packed f) b (packed g)). Qed.

Lemma both_scale a f : both (fun s y => a * f s y) = a * both f.
Proof. exact (sum_scale sums a (packed f)). Qed.

Lemma both_swap f : both (fun s y => over Rplus n (f s y)) = over Rplus n (fun c => both (fun s y => f s y c)).
Proof. exact (over_swap sums n (fun i => f (fst i) (snd i))). Qed.

Lemma both_one : both (fun _ _ => 1) = 2 ^ k.
Proof. unfold both. rewrite mean_constant, strings_constant. ring. Qed.

Lemma one_output s c : strings k (same (H s c)) = 1.
Proof. rewrite <- (Hlength s c). apply strings_once. Qed.

Lemma excess_products s c c' : strings k (fun y => excess s y c * excess s y c') = same (H s c') (H s c) + - / 2 ^ k.
Proof.
  rewrite (sum_ext _ (fun y => 1 * (same (H s c) y * excess s y c') + - / 2 ^ k * (same (H s c') y + - / 2 ^ k)))
    by (intro; unfold excess; ring).
  rewrite (sum_linear (strings_sums k)), (sum_plus (strings_sums k)), one_output, strings_constant.
  rewrite <- (Hlength s c) at 1. rewrite strings_single. unfold excess. field. lra.
Qed.

(* Outcomes that are set aside cost twice their weight. *)
Lemma set_aside p : (forall c, 0 <= p c) -> both (fun s y => Rabs (deviation p s y)) <= 2 * over Rplus n p.
Proof.
  intro Hp. apply Rle_trans with (both (fun s y => over Rplus n (fun c => p c * (same (H s c) y + / 2 ^ k)))).
  - apply both_le. intros s y. eapply Rle_trans; [apply over_abs | apply over_le]. intros c _.
    generalize (Hp c) (same_range (H s c) y) (half_to_positive k). intros. apply Rabs_le. unfold excess. nra.
  - rewrite both_swap, <- (sum_scale (over_sums n)). right. apply sum_ext. intro c. rewrite both_scale. unfold both.
    rewrite (mean_ext _ _ (fun _ => 2)), mean_constant; [ring |]. intros s _.
    rewrite (sum_plus (strings_sums k)), one_output, strings_constant. field. lra.
Qed.

Variable gamma : R.
Hypothesis Hgamma : 0 <= gamma.
Definition rarely_collide (p : history -> R) := forall c c', length c = n -> length c' = n -> c <> c' -> p c <> 0 -> p c' <> 0 ->
  mean m (fun s => same (H s c) (H s c')) <= / 2 ^ k + gamma.

Lemma squares p : (forall c, 0 <= p c) -> rarely_collide p ->
  both (fun s y => deviation p s y * deviation p s y) <= over Rplus n (fun c => p c * (p c + gamma * over Rplus n p)).
Proof.
  intros Hp Hrare.
  apply Rle_trans with (both (fun s y => over Rplus n (fun c => p c * over Rplus n (fun c' => p c' * (excess s y c * excess s y c'))))).
  { apply both_le. intros s y. right. unfold deviation at 2. rewrite <- (sum_scale (over_sums n)). apply sum_ext. intro c.
    rewrite (sum_ext _ (fun c' => excess s y c * (p c' * excess s y c'))), (sum_scale (over_sums n)) by (intro; ring).
    unfold deviation. ring. }
  rewrite both_swap. apply over_le. intros c Hc. rewrite both_scale, both_swap.
  destruct (Hp c) as [Hpositive | <-]; [| lra]. apply Rmult_le_compat_l; [lra |].
  rewrite <- (over_single c p), Hc, <- (sum_scale (over_sums n)), <- (sum_plus (over_sums n)). apply over_le. intros c' Hc'.
  rewrite both_scale. unfold both. rewrite (mean_ext _ _ _ (fun s _ => excess_products s c c')), (sum_plus (mean_sums m)), mean_constant.
  assert (Hhalf := half_to_positive k). destruct (Hp c') as [Hpositive' | <-]; [| destruct history_dec; lra].
  destruct history_dec as [| Hother].
  - assert (mean m (fun s => same (H s c') (H s c)) <= 1); [| nra].
    rewrite <- (mean_constant m 1). apply mean_le. intros. apply same_range.
  - assert (mean m (fun s => same (H s c') (H s c)) <= / 2 ^ k + gamma) by (apply Hrare; auto; lra). nra.
Qed.

(* In place of the Cauchy-Schwarz inequality, |d| <= (l + d^2/l)/2 for any l > 0. *)
Lemma by_squares p l : 0 < l ->
  both (fun s y => Rabs (deviation p s y)) <= l / 2 + 2 ^ k / (2 * l) * both (fun s y => deviation p s y * deviation p s y).
Proof.
  intro Hl. replace (l / 2) with (l / (2 * 2 ^ k) * both (fun _ _ => 1)) by (rewrite both_one; field; lra).
  rewrite <- both_linear. apply both_le. intros s y. generalize (deviation p s y). intro d.
  replace (d * d) with (Rabs d * Rabs d) by (unfold Rabs; destruct Rcase_abs; ring).
  apply Rmult_le_reg_l with (2 * l * 2 ^ k); [nra |].
  replace (_ * (_ + _)) with (l * l + 2 ^ k * 2 ^ k * (Rabs d * Rabs d)) by (field; lra).
  generalize (Rle_0_sqr (l - 2 ^ k * Rabs d)). unfold Rsqr. lra.
Qed.

(* w is the receipt's weight. Each outcome has a small share of tau, or is unlikely enough to be hashed. *)
Theorem leftover_hash p tau u w : 0 < u -> 0 < w -> (forall c, 0 <= p c) -> (forall c, 0 <= tau c) -> over Rplus n p <= 1 ->
  rarely_collide p ->
  (forall c, length c = n -> 0 < p c ->
     2 ^ k / w * gamma <= u * u /\ (p c <= u * tau c \/ 2 ^ k / w * (p c * p c) <= u * u * tau c)) ->
  both (fun s y => Rabs (deviation p s y)) <= u * (w / 2 + over Rplus n (fun c => 5/2 * tau c + 1/2 * p c)).
Proof.
  intros Hu Hw Hp Htau Hone Hrare Hsmall.
  set (aside c := if Rle_dec (p c) (u * tau c) then p c else 0). set (kept c := p c - aside c).
  assert (Haside : forall c, 0 <= aside c <= u * tau c /\ 0 <= kept c <= p c).
  { intro c. generalize (Hp c) (Htau c). unfold kept, aside. destruct Rle_dec; nra. }
  assert (Hsplit : both (fun s y => Rabs (deviation p s y))
                   <= both (fun s y => 1 * Rabs (deviation aside s y) + 1 * Rabs (deviation kept s y))).
  { apply both_le. intros s y. rewrite !Rmult_1_l. eapply Rle_trans; [right | apply Rabs_triang]. f_equal.
    unfold deviation. rewrite <- (sum_plus (over_sums n)). apply sum_ext. intro. unfold kept. ring. }
  rewrite both_linear in Hsplit.
  assert (H1 := set_aside aside (fun c => proj1 (proj1 (Haside c)))).
  assert (H2 : over Rplus n aside <= u * over Rplus n tau)
    by (rewrite <- (sum_scale (over_sums n)); apply over_le; intros; apply Haside).
  assert (H3 := by_squares kept (u * w) ltac:(nra)).
  assert (HK : 0 < 2 ^ k / w) by (apply Rdiv_lt_0_compat; assumption).
  assert (H4 : 2 ^ k / w * both (fun s y => deviation kept s y * deviation kept s y)
               <= u * u * over Rplus n tau + u * u * over Rplus n p).
  { eapply Rle_trans; [apply Rmult_le_compat_l, squares; [lra | apply Haside |] |].
    { intros c c' Hc Hc' Hother Hkept Hkept'. apply Hrare; auto; generalize (Haside c) (Haside c'); lra. }
    assert (Hkept : over Rplus n kept <= 1) by (eapply Rle_trans; [apply over_le; intros; apply Haside | exact Hone]).
    rewrite <- (sum_linear (over_sums n)), <- (sum_scale (over_sums n)). apply over_le. intros c Hc.
    revert Hkept. generalize (over Rplus n kept). intros P HP. specialize (Hp c). specialize (Htau c).
    assert (0 <= u * u * tau c /\ 0 <= u * u * p c) by (split; apply Rmult_le_pos; nra).
    unfold kept, aside. destruct Rle_dec as [| Hlarge]; [lra |].
    destruct (Hsmall c Hc ltac:(nra)) as [Hcollide [| Hsquare]]; [contradiction |].
    assert (0 <= 2 ^ k / w * gamma) by nra. assert (2 ^ k / w * gamma * P <= u * u) by nra. nra. }
  rewrite (sum_linear (over_sums n)). revert H3 H4. generalize (both (fun s y => deviation kept s y * deviation kept s y)).
  intros Q H3 H4. apply (Rmult_le_compat_l (/ (2 * u))) in H4; [| left; apply Rinv_0_lt_compat; lra].
  replace (/ (2 * u) * (2 ^ k / w * Q)) with (2 ^ k / (2 * (u * w)) * Q) in H4 by (field; lra).
  replace (/ (2 * u) * _) with (u / 2 * (over Rplus n tau + over Rplus n p)) in H4 by (field; lra). lra.
Qed.
End One_receipt.
