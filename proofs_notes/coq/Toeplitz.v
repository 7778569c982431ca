(* pefcert: two inputs collide under Toeplitz hashing with probability 2^-k at most. *)
From Coq Require Import Lra Lia.
From Pefcert Require Import Bits Sums Strings.

Fixpoint flip (p : nat) (s : word) :=
  match s, p with [], _ => [] | b :: rest, O => negb b :: rest | b :: rest, S q => b :: flip q rest end.

Lemma nth_flip : forall s p q, (p < length s)%nat -> nth q (flip p s) false = xorb (nth q s false) (q =? p).
Proof.
  induction s as [| b s IH]; intros [| p] [| q] H; simpl in *; rewrite ?xorb_false_r, ?xorb_true_r; try lia; auto.
  apply IH. lia.
Qed.

Lemma strings_flip m : forall p f, strings m (fun s => f (flip p s)) = strings m f.
Proof.
  induction m; intros [| p] f; simpl; try reflexivity; [apply sum_ext; intro; ring |].
  apply (IHm p (fun s => f (false :: s) + f (true :: s))).
Qed.

Lemma parity_xor n f g h : (forall j, (j < n)%nat -> h j = xorb (f j) (g j)) -> parity n h = xorb (parity n f) (parity n g).
Proof. induction n; intro H; simpl; [reflexivity |]. rewrite IHn, H by auto. now destruct (parity n f), (parity n g), (f n), (g n). Qed.

Lemma parity_single n j0 b : parity n (fun j => (j =? j0) && b) = (j0 <? n) && b.
Proof.
  induction n; [reflexivity |]. cbn [parity]. rewrite IHn.
  destruct (Nat.ltb_spec j0 n), (Nat.eqb_spec n j0), (Nat.ltb_spec j0 (S n)), b; reflexivity || lia.
Qed.

Lemma first_difference : forall x x' : word, length x' = length x -> x <> x' -> exists j0, (j0 < length x)%nat /\
  xorb (nth j0 x false) (nth j0 x' false) = true /\ forall j, (j < j0)%nat -> xorb (nth j x false) (nth j x' false) = false.
Proof.
  induction x as [| a x IH]; intros [| b x'] Hlength Hother; try discriminate; [congruence |].
  destruct (bool_dec a b) as [<- | Hab].
  - destruct (IH x') as (j0 & Hj & Hat & Hbefore); [now injection Hlength | congruence |].
    exists (S j0). repeat split; [simpl; lia | assumption |]. intros [| j] H; [apply xorb_nilpotent | apply Hbefore; lia].
  - exists O. repeat split; [simpl; lia | destruct a, b; simpl; congruence | lia].
Qed.

Section A_difference.
Variables (n k j0 : nat) (d : nat -> bool).
Hypotheses (Hj0 : (j0 < n)%nat) (Hat : d j0 = true) (Hbefore : forall j, (j < j0)%nat -> d j = false).
Let m := (n + k - 1)%nat.
Let place i j := ((m + i - j) mod m)%nat.
Let output i s := parity n (fun j => nth (place i j) s false && d j).
Let zeros i s := forallb (fun i => negb (output i s)) (seq 0 i).

Lemma place_is i j : (i < k)%nat -> (j < n)%nat -> place i j = if j <=? i then (i - j)%nat else (m + i - j)%nat.
Proof.
  intros Hi Hj. unfold place. destruct (Nat.leb_spec j i); [| apply Nat.mod_small; unfold m; lia].
  symmetry. apply (Nat.mod_unique _ _ 1); unfold m; lia.
Qed.

(* Output i0 holds a bit of the seed that no earlier output does. *)
Lemma output_flip i i0 s : (i <= i0 < k)%nat -> length s = m -> output i (flip (place i0 j0) s) = xorb (output i s) (i =? i0).
Proof.
  intros Hi Hs. assert (Hsingle := parity_single n j0 (i =? i0)).
  rewrite (proj2 (Nat.ltb_lt _ _) Hj0) in Hsingle. cbn [andb] in Hsingle. rewrite <- Hsingle. apply parity_xor. intros j Hj.
  rewrite nth_flip by (rewrite Hs; apply Nat.mod_upper_bound; unfold m; lia).
  enough (H : (place i j =? place i0 j0) && d j = (j =? j0) && (i =? i0))
    by (rewrite <- H; now destruct nth, (place i j =? _), (d j)).
  destruct (le_lt_dec j0 j) as [Hlater | Hearlier].
  - rewrite !place_is by lia. unfold m.
    destruct (Nat.leb_spec j i), (Nat.leb_spec j0 i0), (Nat.eqb_spec j j0) as [-> |], (Nat.eqb_spec i i0); rewrite ?Hat;
      match goal with |- context [?u =? ?v] => destruct (Nat.eqb_spec u v) end; reflexivity || lia.
  - rewrite Hbefore, andb_false_r by assumption. destruct (Nat.eqb_spec j j0); reflexivity || lia.
Qed.

Lemma zeros_step i s : zeros (S i) s = zeros i s && negb (output i s).
Proof. unfold zeros. rewrite seq_S, forallb_app. simpl. now rewrite andb_true_r. Qed.

Lemma zeros_flip i0 s : (i0 < k)%nat -> length s = m -> forall i, (i <= i0)%nat -> zeros i (flip (place i0 j0) s) = zeros i s.
Proof.
  intros Hi0 Hs. induction i; intro Hi; [reflexivity |]. rewrite !zeros_step, IHi, output_flip by (assumption || lia).
  destruct (Nat.eqb_spec i i0); [lia | now rewrite xorb_false_r].
Qed.

Lemma zeros_chance : forall i, (i <= k)%nat -> mean m (fun s => if zeros i s then 1 else 0) = / 2 ^ i.
Proof.
  induction i; intro Hi; [simpl; rewrite Rinv_1; apply mean_constant |].
  set (f s := if zeros (S i) s then 1 else 0).
  assert (Hflip : mean m (fun s => f (flip (place i j0) s)) = mean m f) by (unfold mean; now rewrite strings_flip).
  assert (Hboth : mean m (fun s => f (flip (place i j0) s) + f s) = / 2 ^ i).
  { rewrite <- IHi by lia. apply mean_ext. intros s Hs. unfold f.
    rewrite !zeros_step, zeros_flip, output_flip, Nat.eqb_refl by (assumption || lia).
    destruct (zeros i s), (output i s); simpl; ring. }
  rewrite (sum_plus (mean_sums m)), Hflip in Hboth. change (mean m f = / (2 * 2 ^ i)). rewrite Rinv_mult. lra.
Qed.
End A_difference.

(* The standard library's names for the lengths of lists differ between versions of Coq. *)
Lemma length_of_map_seq {A} (f : nat -> A) n : forall start, length (map f (seq start n)) = n.
Proof. induction n; simpl; auto. Qed.

Lemma toeplitz_length k s x : length (toeplitz k s x) = k.
Proof. apply length_of_map_seq. Qed.

Theorem toeplitz_collisions k x x' : length x' = length x -> x <> x' ->
  mean (length x + k - 1) (fun s => same (toeplitz k s x) (toeplitz k s x')) <= / 2 ^ k.
Proof.
  intros Hlength Hother. destruct (first_difference x x' Hlength Hother) as (j0 & Hj0 & Hat & Hbefore).
  rewrite <- (zeros_chance _ k j0 (fun j => xorb (nth j x false) (nth j x' false)) Hj0 Hat Hbefore k (le_n k)).
  apply mean_le. intros s _. unfold same. destruct list_eq_dec as [Hequal |]; [| destruct forallb; lra].
  rewrite (proj2 (forallb_forall _ _)); [lra |]. intros i Hi.
  unfold toeplitz in Hequal. rewrite Hlength in Hequal. apply map_ext_in_iff with (a := i) in Hequal; [| assumption].
  apply negb_true_iff. etransitivity; [apply parity_xor | rewrite Hequal; apply xorb_nilpotent].
  intros j _. cbv beta. now destruct (nth _ s false).
Qed.

(* A first hash adds its own chance of a collision. *)
Theorem composed_collisions k m (first : word -> word -> word) x x' gamma : (forall g x, length (first g x) = m) ->
  mean m (fun g => same (first g x) (first g x')) <= gamma ->
  mean (m + (m + k - 1)) (fun s =>
    same (toeplitz k (skipn m s) (first (firstn m s) x)) (toeplitz k (skipn m s) (first (firstn m s) x'))) <= / 2 ^ k + gamma.
Proof.
  intros Hlength Hfirst. rewrite (mean_split m _ (fun g s => same (toeplitz k s (first g x)) (toeplitz k s (first g x')))).
  apply Rle_trans with (mean m (fun g => / 2 ^ k + same (first g x) (first g x')));
    [| rewrite (sum_plus (mean_sums m)), mean_constant; lra].
  apply mean_le. intros g _. assert (Hk := half_to_positive k). unfold same at 2. destruct list_eq_dec as [| Hother].
  - apply Rle_trans with (mean (m + k - 1) (fun _ => 1)); [apply mean_le; intros; apply same_range | rewrite mean_constant; lra].
  - assert (H := toeplitz_collisions k (first g x) (first g x')). rewrite !Hlength in H. specialize (H eq_refl Hother). lra.
Qed.
