(* pefcert: the tactics that close a certificate's own goals, by intervals and by exact rational arithmetic. *)
From Coq Require Export Lra.
From Coq Require QArith Qround.
From Interval Require Export Tactic.
(* The order matters: the standard library has a [bounded] too, which must not hide that of Reduction.v. *)
From Pefcert Require Export Runs Bits Entropy Counts Generator Convexity Boxes Reduction Integers.

(* Goals that compare powers with numbers. Each call of interval is given its precision by the certificate. *)
Ltac bound_powers by_interval :=
  assert (Hroot := sqrt2_bounds); numbers; repeat split;
  first [ rewrite power_zero; lra | rewrite power_one; lra | rewrite power_positive by lra; unfold Rpower; by_interval ].

Ltac rational := cases; numbers; cases; first [ lra | fail 2 "a constraint is not at most 1" ].
Ltac over_local := let H := fresh in intros ? H; unfold local, ns in H; instances H; rational.

(* These propose integers for [bounded_by_integers]. A wrong proposal can only make the proof fail. *)
Ltac as_rational e :=
  let both op a b := (let a := as_rational a in let b := as_rational b in constr:(op a b)) in
  lazymatch e with
  | Q2R ?q => q
  | IZR ?z => constr:(QArith_base.inject_Z z)
  | ?a + ?b => both QArith_base.Qplus a b
  | ?a - ?b => both QArith_base.Qminus a b
  | ?a * ?b => both QArith_base.Qmult a b
  | ?a / ?b => both QArith_base.Qdiv a b
  end.

Ltac ceiling unit e :=
  let e := eval cbv -[Rplus Rmult Rminus Rdiv IZR Q2R] in e in
  let q := as_rational e in
  eval vm_compute in (Qround.Qceiling (QArith_base.Qmult q (QArith_base.inject_Z unit))).

Ltac ceilings unit f :=
  lazymatch eval hnf in ltac:(let t := type of f in exact t) with
  | forall _ : bool, _ =>
      let no := ceilings unit (f false) in let yes := ceilings unit (f true) in
      constr:(fun i : bool => if i then yes else no)
  | _ => ceiling unit f
  end.

Ltac at_cut_points unit F mu :=
  let N := ceilings unit (weights F mu) in
  let H := fresh in
  assert (H : forall x y a b, below unit (weights F mu x y a b) (N x y a b)) by (cases; numbers; lra);
  cases; cbv [eqb andb];
  lazymatch goal with |- bounded _ _ ?box ?single ?both _ _ _ =>
    let nbox := ceiling unit box in let nsingle := ceiling unit single in let nboth := ceiling unit both in
    apply (bounded_by_integers unit F mu N box single both nbox nsingle nboth _ _ _ H); clear H;
    [ lra | split; lra .. | cases; vm_compute; first [ reflexivity | fail 2 "a constraint is not at most 1" ] ]
  end.

Ltac at_fixed_settings powers unit :=
  lazymatch goal with
  | H : tsirelson _ |- _ => refine (tsirelson_valid _ _ _ _ _ _ _ powers _ _ _ _ H _)
  | H : tsirelson_one _ _ _ _ |- _ => refine (tsirelson_one_valid _ _ _ _ _ _ _ powers _ _ _ _ _ _ _ H _)
  | H : ns _ |- _ => refine (ns_valid _ _ _ _ _ _ _ powers _ _ _ _ H _)
  | H : local _ |- _ => refine (local_valid _ _ _ _ _ _ _ H)
  end;
  lazymatch goal with
  | |- forall _, local _ -> _ => over_local
  | |- context [bounded ?F ?mu] => at_cut_points unit F mu
  | _ => rational
  end.

Ltac prove_pef powers digits :=
  let unit := eval vm_compute in (10 ^ digits)%Z in
  let H := fresh in intros ? ? ? H;
  lazymatch type of H with
  | biased _ _ => apply (biased_valid _ _ _ _ _ H); cases
  | among _ _ => apply (among_valid _ _ _ _ _ H); repeat (apply Forall_cons || apply Forall_nil)
  end;
  clear H; at_fixed_settings powers unit.

Ltac in_model := assert (Hroot := sqrt2_bounds); repeat split; cases; numbers; lra.

Ltac in_settings :=
  apply pure;
  lazymatch goal with
  | |- In _ _ => repeat first [ left; reflexivity | right ]
  | _ => do 2 eexists; refine (conj _ (conj _ eq_refl)); numbers; lra
  end.

Ltac positive_where_counted := repeat (apply Forall2_cons || apply Forall2_nil); unfold positive_where; cases; numbers; lra.

Ltac bound_logarithms by_interval :=
  split; [ numbers; lra | split; [ numbers; by_interval | cases; numbers; first [ left; reflexivity | right; by_interval ] ] ].

(* Each block's counts allow its terms. A table without a 0 is shown to be positive once, for all of them. *)
Ltac blocks_allowed s logarithms :=
  let H := fresh in
  try assert (H : forall x y a b, 0 < factor s x y a b) by (cases; numbers; lra);
  repeat (apply Forall2_cons || apply Forall2_nil); apply (allowed_by_counts _ _ _ _ _ _ _ _ _ _ logarithms);
  first [ exact (fun x y a b => or_intror (H x y a b)) | exact I | reflexivity
        | try clear H; unfold positive_where; cases; numbers; first [ lra | split; [ reflexivity | lra ] ]
        | fail 1 "a block's counts do not allow its bits" ].
