(* pefcert: the words of the theorems about a table. Runs.v and Bits.v add theirs, and the other files only prove things. *)
From Coq Require Export Reals List Bool.
Export ListNotations.
Open Scope R_scope.

(* Settings x, y and outcomes a, b are booleans: false is 0 and true is 1. x and a are Alice's. *)
Definition table := forall x y a b : bool, R.
Definition settings := forall x y : bool, R.
Definition sum2 (f : bool -> bool -> R) := f false false + f false true + f true false + f true true.

(* Coq's Rpower 0 e is 1, and here a power of 0 must be 0. *)
Definition power (p e : R) := if Rlt_dec 0 p then Rpower p e else 0.
Definition log2 (v : R) := ln v / ln 2.

Definition pef_sum (F : table) (beta : R) (mu : settings) (sigma : table) :=
  sum2 (fun x y => sum2 (fun a b => F x y a b * mu x y * power (sigma x y a b) (1 + beta))).

(* Non-negative, normalised, and neither party's outcome depends on the other's setting. *)
Definition ns (sigma : table) :=
  (forall x y a b, 0 <= sigma x y a b) /\
  (forall x y, sum2 (sigma x y) = 1) /\
  (forall x a, sigma x false a false + sigma x false a true = sigma x true a false + sigma x true a true) /\
  (forall y b, sigma false y false b + sigma false y true b = sigma true y false b + sigma true y true b).

(* The CHSH variant p, q, r is won when a + b = xy + px + qy + r modulo 2. *)
Definition goal (p q r x y : bool) := xorb (xorb (x && y) (p && x)) (xorb (q && y) r).
Definition wins (p q r x y a b : bool) := eqb (xorb a b) (goal p q r x y).
Definition chsh (p q r : bool) (sigma : table) :=
  sum2 (fun x y => sum2 (fun a b => if wins p q r x y a b then sigma x y a b else - sigma x y a b)).

Definition tsirelson (sigma : table) := ns sigma /\ forall p q r, chsh p q r sigma <= 2 * sqrt 2.
Definition tsirelson_one (p q r : bool) (sigma : table) := ns sigma /\ chsh p q r sigma <= 2 * sqrt 2.
Definition local (sigma : table) := ns sigma /\ forall p q r, chsh p q r sigma <= 2.

(* The convex hull of a set of settings distributions. *)
Inductive mixture (S : settings -> Prop) : settings -> Prop :=
| pure mu : S mu -> mixture S mu
| mixed w mu nu : 0 <= w <= 1 -> mixture S mu -> mixture S nu ->
    mixture S (fun x y => w * mu x y + (1 - w) * nu x y).

(* Alice chooses setting 0 with probability u, and Bob independently with probability v. *)
Definition independent (u v : R) : settings := fun x y => (if x then 1 - u else u) * (if y then 1 - v else v).
Definition biased (bias : R) := mixture (fun mu =>
  exists u v, 1/2 - bias <= u <= 1/2 + bias /\ 1/2 - bias <= v <= 1/2 + bias /\ mu = independent u v).
Definition among (vertices : list settings) := mixture (fun mu => In mu vertices).
