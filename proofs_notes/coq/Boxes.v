(* pefcert: a behaviour that violates a CHSH variant is a mixture of its PR box and 8 deterministic neighbours. *)
From Coq Require Import Lra.
From Pefcert Require Import Definitions.

Definition linear (L sigma : table) := sum2 (fun x y => sum2 (fun a b => L x y a b * sigma x y a b)).
Definition sum3 (f : bool -> bool -> bool -> R) := sum2 (fun u v => f u v false + f u v true).

(* The neighbour u, v, s loses at the settings u, v alone, where Alice answers s. *)
Definition losing (p q r u v s : bool) := negb (xorb s (goal p q r u v)).
Definition hits (p q r u v s x y a b : bool) :=
  eqb a (if eqb x u then s else xorb (losing p q r u v s) (goal p q r x v)) &&
  eqb b (if eqb y v then losing p q r u v s else xorb s (goal p q r u y)).
Definition neighbour p q r u v s : table := fun x y a b => if hits p q r u v s x y a b then 1 else 0.
Definition pr_box p q r : table := fun x y a b => if wins p q r x y a b then 1/2 else 0.

(* A table with one value where the box alone is positive, one where the neighbour alone is, and one for both. *)
Definition pattern (box single both : R) p q r u v s : table := fun x y a b =>
  if wins p q r x y a b then (if hits p q r u v s x y a b then both else box)
  else (if hits p q r u v s x y a b then single else 0).
(* The point t * PR + (1 - t) * neighbour. *)
Definition cut (t : R) := pattern (t / 2) (1 - t) (1 - t / 2).

Ltac numbers := cbv -[Rplus Rmult Rminus Ropp Rinv Rdiv IZR Q2R Rle Rlt Rge sqrt power ln].
Ltac cases := repeat match goal with |- forall _ : bool, _ => intros [|] end.

(* Put every instance of the four conditions of [ns] among the hypotheses. *)
Ltac instances H :=
  lazymatch type of H with
  | forall _ : bool, _ =>
      let F := fresh in let T := fresh in
      assert (F := H false); assert (T := H true); clear H; instances F; instances T
  | _ /\ _ => let A := fresh in let B := fresh in destruct H as [A B]; instances A; instances B
  | _ => revert H; numbers; intro H
  end.

Lemma neighbour_local p q r u v s : local (neighbour p q r u v s).
Proof. revert p q r u v s. cases; repeat split; cases; numbers; lra. Qed.

Lemma ns_at_most_one sigma : ns sigma -> forall x y a b, 0 <= sigma x y a b <= 1.
Proof. unfold ns. intro H. instances H. cases; lra. Qed.

Lemma ns_chsh sigma p q r : ns sigma -> chsh p q r sigma <= 4.
Proof. unfold ns. intro H. instances H. revert p q r. cases; numbers; lra. Qed.

Definition share p q r (sigma : table) u v s := sigma u v s (losing p q r u v s).

Theorem decomposition sigma p q r : ns sigma ->
  let w := (chsh p q r sigma - 2) / 2 in
  sum3 (share p q r sigma) = 1 - w /\
  forall x y a b, sigma x y a b =
    w * pr_box p q r x y a b + sum3 (fun u v s => share p q r sigma u v s * neighbour p q r u v s x y a b).
Proof. intros [_ H]. instances H. revert p q r. cases; split; cases; numbers; lra. Qed.

Lemma linear_mixture (L sigma P : table) w (d : bool -> bool -> bool -> R) (D : bool -> bool -> bool -> table) :
  (forall x y a b, sigma x y a b = w * P x y a b + sum3 (fun u v s => d u v s * D u v s x y a b)) ->
  linear L sigma = w * linear L P + sum3 (fun u v s => d u v s * linear L (D u v s)).
Proof. intro H. unfold linear, sum2. rewrite !H. unfold sum3, sum2. ring. Qed.

Lemma linear_cut L t p q r u v s :
  linear L (cut t p q r u v s) = t * linear L (pr_box p q r) + (1 - t) * linear L (neighbour p q r u v s).
Proof.
  assert (H : forall x y a b,
    cut t p q r u v s x y a b = t * pr_box p q r x y a b + (1 - t) * neighbour p q r u v s x y a b).
  { intros. unfold cut, pattern, pr_box, neighbour. destruct wins, hits; lra. }
  unfold linear, sum2. rewrite !H. ring.
Qed.

Lemma sum3_bounded (d f : bool -> bool -> bool -> R) c :
  (forall u v s, 0 <= d u v s) -> (forall u v s, f u v s <= c) -> sum3 (fun u v s => d u v s * f u v s) <= sum3 d * c.
Proof.
  intros Hd Hf. assert (H := fun u v s => Rmult_le_compat_l _ _ _ (Hd u v s) (Hf u v s)).
  clear Hd Hf. instances H. numbers. lra.
Qed.

(* A linear bound that holds at the neighbours and at the cut points holds between them. *)
Theorem linear_bound L c sigma t p q r :
  ns sigma -> 2 < chsh p q r sigma <= 2 + 2 * t -> t <= 1 ->
  (forall u v s, linear L (neighbour p q r u v s) <= c) -> (forall u v s, linear L (cut t p q r u v s) <= c) ->
  linear L sigma <= c.
Proof.
  intros Hns Hchsh Ht Hnear Hcut. destruct (decomposition sigma p q r Hns) as [Hsum Hcells].
  rewrite (linear_mixture _ _ _ _ _ _ Hcells).
  assert (Hw : 0 < (chsh p q r sigma - 2) / 2 <= t) by lra.
  revert Hw Hsum. generalize ((chsh p q r sigma - 2) / 2). intros w Hw Hsum.
  assert (Hshare : forall u v s, 0 <= share p q r sigma u v s) by (intros; apply Hns).
  set (P := linear L (pr_box p q r)).
  assert (Hslice : forall u v s, (1 - w) * linear L (neighbour p q r u v s) <= c - w * P).
  { intros u v s. specialize (Hnear u v s). specialize (Hcut u v s). rewrite linear_cut in Hcut. fold P in Hcut.
    revert Hnear Hcut. generalize (linear L (neighbour p q r u v s)). intros D HD HV.
    destruct (Rle_dec P D); nra. }
  destruct (Req_dec w 1) as [-> | Hless].
  - assert (H := sum3_bounded _ _ _ Hshare Hnear). specialize (Hslice true true true). rewrite Hsum in H. lra.
  - assert (H : sum3 (fun u v s => share p q r sigma u v s * linear L (neighbour p q r u v s))
                <= sum3 (share p q r sigma) * ((c - w * P) / (1 - w))).
    { apply sum3_bounded; [assumption |]. intros u v s. apply Rmult_le_reg_l with (1 - w); [lra |].
      eapply Rle_trans; [apply Hslice | right; field; lra]. }
    rewrite Hsum in H. replace ((1 - w) * ((c - w * P) / (1 - w))) with (c - w * P) in H by (field; lra). lra.
Qed.
