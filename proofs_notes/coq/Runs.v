(* pefcert: the words of the theorems about entropy. Beyond Definitions.v, a reader must trust only these. *)
From Pefcert Require Export Definitions.

(* A history has a pair of bits for each trial, the latest first. z holds the settings, and c the outcomes. *)
Definition history := list (bool * bool).

(* Sums over 0, ..., n-1, and sums or maxima over all histories of n trials. *)
Fixpoint sum_below (n : nat) (f : nat -> R) := match n with O => 0 | S m => sum_below m f + f m end.
Fixpoint over (op : R -> R -> R) (n : nat) (f : history -> R) :=
  match n with
  | O => f []
  | S m => over op m (fun h => op (op (op (f ((false, false) :: h)) (f ((false, true) :: h)))
                                      (f ((true, false) :: h))) (f ((true, true) :: h)))
  end.

(* The product over the trials of an entry of a table, which may depend on the earlier trials. *)
Fixpoint along (f : history -> history -> table) (z c : history) :=
  match z, c with (x, y) :: z0, (a, b) :: c0 => along f z0 c0 * f z0 c0 x y a b | _, _ => 1 end.

(* A stage is a table F with a model. A plan chooses the stage of each trial from the earlier trials.
   [always] keeps one stage. [follow] lets a rule pick from a list, or else [idle], which scores nothing. *)
Record stage := { factor : table; behaviours : table -> Prop; inputs : settings -> Prop }.
Definition plan := history -> history -> stage.
Definition product (p : plan) := along (fun z c => factor (p z c)).
Definition idle := {| factor := fun _ _ _ _ => 1; behaviours := fun _ => True; inputs := fun _ => True |}.
Definition always (s : stage) : plan := fun _ _ => s.
Definition follow (stages : list stage) (rule : history -> history -> nat) : plan :=
  fun z c => nth (rule z c) stages idle.

(* The side information e is below [sides], with the probabilities [prior]. The devices see e and all the past. The
   choice of settings does not see the past outcomes, which is the paper's independence condition. *)
Record run := { sides : nat; prior : nat -> R; choice : nat -> history -> settings;
                device : nat -> history -> history -> table }.

(* The probabilities are proper ones, and at each past the settings and the behaviour lie in the model of its stage. *)
Definition normalised (f : bool -> bool -> R) := (forall u v, 0 <= f u v) /\ sum2 f = 1.
Definition obeys (r : run) (p : plan) :=
  (forall e, 0 <= prior r e) /\ sum_below (sides r) (prior r) = 1 /\
  forall e z c, normalised (choice r e z) /\ inputs (p z c) (choice r e z) /\
                (forall x y, normalised (device r e z c x y)) /\ behaviours (p z c) (device r e z c).

(* The probabilities of z and c given e, of c given z and e, and of e, z and c together. *)
Definition chance r e := along (fun z c x y a b => choice r e z x y * device r e z c x y a b).
Definition conditional r n e z c := chance r e z c / over Rplus n (chance r e z).
Definition joint r e z c := prior r e * chance r e z c.

(* An event is a property of z and c. [weight] sums over it, and [probability] does so for e too. *)
Definition event := history -> history -> bool.
Definition at_most (u v : R) := if Rle_dec u v then true else false.
Definition weight n (A : event) f := over Rplus n (fun z => over Rplus n (fun c => if A z c then f z c else 0)).
Definition total r n f := sum_below (sides r) (fun e => over Rplus n (fun z => over Rplus n (f e z))).
Definition probability r n (A : event) := total r n (fun e z c => if A z c then joint r e z c else 0).

(* The event of the paper's Eq. 1: the outcomes were at least as likely as the estimate (epsilon * T)^(-1/beta). *)
Definition underestimates r n e p beta epsilon : event :=
  fun z c => at_most 1 (epsilon * product p z c * power (conditional r n e z c) beta).
(* The score reaches the target of [bits]. *)
Definition succeeds p beta epsilon kappa bits : event :=
  fun z c => at_most (Rpower 2 (beta * bits)) (product p z c * epsilon * Rpower kappa (1 + beta)).

(* Given A, the run is within epsilon of a distribution whose c is guessed from z and e with chance 2^-bits at most. *)
Definition total_variation r n mu nu := total r n (fun e z c => Rabs (mu e z c - nu e z c)) / 2.
Definition guessing r n nu := sum_below (sides r) (fun e => over Rplus n (fun z => over Rmax n (nu e z))).
Definition given r n (A : event) e z c := if A z c then joint r e z c / probability r n A else 0.
Definition has_min_entropy r n (A : event) epsilon bits := exists nu,
  (forall e z c, 0 <= nu e z c) /\ total r n nu = 1 /\
  total_variation r n (given r n A) nu <= epsilon /\ guessing r n nu <= Rpower 2 (- bits).

(* The trials for which the rule chose stage k fell in each cell as often as table k of [counts] says. *)
Fixpoint count (used : event) (z c : history) (x y a b : bool) :=
  match z, c with
  | (x0, y0) :: z0, (a0, b0) :: c0 =>
      count used z0 c0 x y a b + if used z0 c0 && eqb x x0 && eqb y y0 && eqb a a0 && eqb b b0 then 1 else 0
  | _, _ => 0
  end.
Definition has_counts (rule : history -> history -> nat) (counts : list table) z c := forall k table x y a b,
  nth_error counts k = Some table -> count (fun z c => rule z c =? k) z c x y a b = table x y a b.
