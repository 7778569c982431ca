(* pefcert: the words of the theorems about uniform bits. Beyond Definitions.v and Runs.v, a reader must trust only these. *)
From Pefcert Require Export Runs.

(* The sum over all strings of m bits, and the mean over them. *)
Notation word := (list bool).
Fixpoint strings (m : nat) (f : word -> R) :=
  match m with O => f [] | S j => strings j (fun s => f (false :: s) + f (true :: s)) end.
Definition mean m f := / 2 ^ m * strings m f.
Definition same (u v : word) := if list_eq_dec bool_dec u v then 1 else 0.

(* Before each trial, [goes_on] says from the past whether it belongs to the block. If not, it is not scored, and its
   outcomes are put down as 0, 0. The settings go on, so that they do not show where the block ended. *)
Definition resting :=
  {| factor := fun _ _ _ _ => 1; behaviours := fun sigma => forall x y, sigma x y false false = 1; inputs := fun _ => True |}.
Definition until (goes_on : event) (s : stage) : plan := fun z c => if goes_on z c then s else resting.
Fixpoint outcomes (goes_on : event) (z c : history) : word :=
  match z, c with _ :: z0, (a, b) :: c0 => outcomes goes_on z0 c0 ++ if goes_on z0 c0 then [a; b] else [] | _, _ => [] end.

(* A block publishes one of [receipts] numbers, which may depend on all its trials. With the settings, that number shows
   the block's terms. [leak] is the receipt's size in bits, and [field] is m if a polynomial hashes first. *)
Record terms := { input_bits : nat; output_bits : nat; leak : R; field : option nat }.
Record block := { goes_on : event; receipts : nat; receipt : history -> history -> nat; terms_of : history -> nat -> terms }.

(* The rule: a block gives no bits, or its product T pays for them, for the receipt and for the error. *)
Definition cost beta error t := INR (output_bits t) + leak t + (1 + beta) * log2 (2 / error) / beta.
Definition allowed beta error T t := output_bits t = O \/
  0 < T /\ cost beta error t <= log2 T / beta /\ forall m, field t = Some m -> cost beta error t + 2 / beta + 64 <= INR m.

(* The receipts are no more than their sizes allow, and each run of at most n trials gets one that keeps the rule. *)
Definition keeps_the_rule n b s beta error := forall z, length z = n ->
  sum_below (receipts b) (fun L => Rpower 2 (- leak (terms_of b z L))) <= 1 /\
  forall c, length c = n -> let t := terms_of b z (receipt b z c) in
    (receipt b z c < receipts b)%nat /\ length (outcomes (goes_on b) z c) = input_bits t /\
    allowed beta error (product (until (goes_on b) s) z c) t.
Definition counts_allow s beta error (counts : table) t := forall goes_on z c,
  (forall x y a b, count goes_on z c x y a b = counts x y a b) -> allowed beta error (product (until goes_on s) z c) t.

(* Output bit i is the sum modulo 2 of seed[(i - j) mod m] * x[j]. *)
Fixpoint parity (n : nat) (f : nat -> bool) := match n with O => false | S j => xorb (parity j f) (f j) end.
Definition toeplitz k (seed x : word) : word := let m := (length x + k - 1)%nat in
  map (fun i => parity (length x) (fun j => nth ((m + i - j) mod m) seed false && nth j x false)) (seq 0 k).

(* pefcert's hash. [polynomial m g x] may be any map to m bits, under which two inputs rarely collide. *)
Record hash := { seed_bits : nat; hashed : word -> word -> word }.
Definition hashing (polynomial : nat -> word -> word -> word) t := let k := output_bits t in
  match field t with
  | None => {| seed_bits := input_bits t + k - 1; hashed := toeplitz k |}
  | Some m => {| seed_bits := m + (m + k - 1); hashed := fun s x => toeplitz k (skipn m s) (polynomial m (firstn m s) x) |}
  end.
Definition polynomial_rarely_collides polynomial b := forall z L m, field (terms_of b z L) = Some m ->
  (forall g x, length (polynomial m g x) = m) /\
  forall x x' : word, length x = input_bits (terms_of b z L) -> length x' = length x -> x <> x' ->
    mean m (fun g => same (polynomial m g x) (polynomial m g x')) <= Rpower 2 (64 - INR m).

(* The total variation between the output y and uniform bits, beside e, the settings, the receipt and a uniform seed. *)
Definition distance_from_ideal r n b (h : terms -> hash) :=
  sum_below (sides r) (fun e => over Rplus n (fun z => sum_below (receipts b) (fun L => let t := terms_of b z L in
    mean (seed_bits (h t)) (fun seed => strings (output_bits t) (fun y => Rabs (over Rplus n (fun c =>
      (if receipt b z c =? L then joint r e z c else 0) *
      (same (hashed (h t) seed (outcomes (goes_on b) z c)) y - / 2 ^ output_bits t)))))))) / 2.
