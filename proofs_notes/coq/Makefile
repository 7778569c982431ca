# pefcert: `make` compiles the proofs, and prints the theorems with their numbers and their axioms.
COQC ?= coqc

.PHONY: all library clean
.DELETE_ON_ERROR:

all: library Certificate.vo
	@$(COQC) -Q . Pefcert Statement.v

library: Examples.vo

%.vo: %.v
	$(COQC) -Q . Pefcert $<

Convexity.vo Boxes.vo: Definitions.vo
Reduction.vo: Convexity.vo Boxes.vo
Integers.vo: Reduction.vo
Runs.vo: Definitions.vo
Sums.vo: Runs.vo
Entropy.vo: Sums.vo Convexity.vo
Counts.vo: Entropy.vo
Bits.vo: Runs.vo
Strings.vo: Bits.vo Sums.vo
Toeplitz.vo Leftover.vo: Strings.vo
Generator.vo: Toeplitz.vo Leftover.vo Counts.vo
Tactics.vo: Integers.vo Generator.vo
Examples.vo Certificate.vo: Tactics.vo

clean:
	rm -f *.vo *.vok *.vos *.glob .*.aux .*.cache
