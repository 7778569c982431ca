(* pefcert: the inequalities at the cut points, decided by computing with integers. Rounding up keeps them sound. *)
From Coq Require Import Lra.
From Pefcert Require Import Definitions Boxes Reduction.

Definition below (unit : Z) (value : R) (n : Z) := 0 <= value /\ value * IZR unit <= IZR n.

Definition zsum2 (f : bool -> bool -> Z) := (f false false + f false true + f true false + f true true)%Z.
Definition zpattern (box single both : Z) p q r u v s x y a b :=
  if wins p q r x y a b then (if hits p q r u v s x y a b then both else box)
  else (if hits p q r u v s x y a b then single else 0%Z).

Theorem bounded_by_integers unit F mu N box single both nbox nsingle nboth p q r :
  (forall x y a b, below unit (weights F mu x y a b) (N x y a b)) ->
  0 < IZR unit -> below unit box nbox -> below unit single nsingle -> below unit both nboth ->
  (forall u v s, Z.leb (zsum2 (fun x y => zsum2 (fun a b => N x y a b * zpattern nbox nsingle nboth p q r u v s x y a b)%Z))
                       (unit * unit) = true) ->
  bounded F mu box single both p q r.
Proof.
  intros HN Hunit Hbox Hsingle Hboth Hcheck u v s.
  assert (H : forall x y a b,
    (weights F mu x y a b * IZR unit) * (pattern box single both p q r u v s x y a b * IZR unit)
    <= IZR (N x y a b * zpattern nbox nsingle nboth p q r u v s x y a b)).
  { intros. destruct (HN x y a b), Hbox, Hsingle, Hboth. rewrite mult_IZR.
    apply Rmult_le_compat; [nra | | assumption |]; unfold pattern, zpattern; destruct wins, hits; nra. }
  apply sum4_le in H. specialize (Hcheck u v s). apply Z.leb_le, IZR_le in Hcheck.
  unfold zsum2 in Hcheck. rewrite !plus_IZR, (mult_IZR unit unit) in Hcheck.
  apply Rmult_le_reg_r with (IZR unit * IZR unit); [nra |].
  rewrite Rmult_1_l. eapply Rle_trans; [| exact Hcheck]. eapply Rle_trans; [| exact H].
  right. unfold linear, sum2. ring.
Qed.
