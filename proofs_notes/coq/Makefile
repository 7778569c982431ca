# pefcert: `make` compiles the proofs, and prints each theorem with the axioms that it rests on.
COQC ?= coqc

.PHONY: all library clean
.DELETE_ON_ERROR:

all: Certificate.vo
	@$(COQC) -Q . Pefcert Statement.v

library: Tactics.vo

%.vo: %.v
	$(COQC) -Q . Pefcert $<

Convexity.vo Boxes.vo: Definitions.vo
Reduction.vo: Convexity.vo Boxes.vo
Integers.vo: Reduction.vo
Tactics.vo: Integers.vo
Certificate.vo: Tactics.vo

clean:
	rm -f *.vo *.vok *.vos *.glob .*.aux .*.cache
