# lintegrate's versions of LinTim's make targets: `make lintegrate-ean` stands in for `make ean`.
# Add `include lintegrate.mk` to a dataset's Makefile, on a line of its own below `include ../Base-Makefile`.

LINTEGRATE ?= lintegrate
# For every target, such as --set ean_change_penalty=10.
LINTEGRATE_SETTINGS ?=
# For the targets that solve, such as --time-limit 600.
LINTEGRATE_FLAGS ?=

lintegrate_read = $(patsubst %,--config %,$(filter-out basis/Config.cnf,$(FILENAME_CONFIG))) $(LINTEGRATE_SETTINGS)
lintegrate_solve = $(lintegrate_read) $(LINTEGRATE_FLAGS)
# As in LinTim, a plan that breaks a rule is a result of the evaluation, and does not stop make.
lintegrate_evaluate = $(LINTEGRATE) evaluate --up-to $(1) $(lintegrate_read) || test $$? -eq 1

lintegrate-lc-line-concept:
	$(LINTEGRATE) lines $(lintegrate_solve)
lintegrate-ean:
	$(LINTEGRATE) route $(lintegrate_solve)
lintegrate-tim-timetable:
	$(LINTEGRATE) timetable $(lintegrate_solve)
lintegrate-ean-reroute-passengers:
	$(LINTEGRATE) route --reroute $(lintegrate_read)
lintegrate-ro-rollout:
	$(LINTEGRATE) rollout --files network $(lintegrate_read)
lintegrate-ro-trips:
	$(LINTEGRATE) rollout --files trips $(lintegrate_read)
lintegrate-vs-vehicle-schedules:
	$(LINTEGRATE) vehicles $(lintegrate_solve)

lintegrate-lc-line-concept-evaluate:
	$(call lintegrate_evaluate,lines)
lintegrate-tim-timetable-evaluate:
	$(call lintegrate_evaluate,timetable)
lintegrate-vs-vehicle-schedules-evaluate:
	$(call lintegrate_evaluate,vehicles)

lintegrate-int-tim-pass:
	$(LINTEGRATE) int 2-3 --keep --only $(lintegrate_solve)
lintegrate-int-lin-tim-pass:
	$(LINTEGRATE) int 1-3 --only $(lintegrate_solve)
lintegrate-int-tim-veh:
	$(LINTEGRATE) int 3-4 --keep $(lintegrate_solve)
lintegrate-int-lin-tim-pass-veh:
	$(LINTEGRATE) full $(lintegrate_solve)

.PHONY: $(addprefix lintegrate-,lc-line-concept ean tim-timetable ean-reroute-passengers ro-rollout ro-trips \
	vs-vehicle-schedules lc-line-concept-evaluate tim-timetable-evaluate vs-vehicle-schedules-evaluate \
	int-tim-pass int-lin-tim-pass int-tim-veh int-lin-tim-pass-veh)
