/* The result of rollback run, as a table or as JSON. */
#ifndef ROLLBACK_EXPERIMENT_RUN_REPORT_H
#define ROLLBACK_EXPERIMENT_RUN_REPORT_H

#include "rollback/experiment/round.h"

struct run_report {
	const struct baseline_args *baseline;
	const struct mount_args *mount;
	struct round *rounds; /* the finished ones */
	size_t nr_rounds;
};

/* @failure is what ended the experiment early, or NULL. */
void run_report_print_json(struct cli *cli, const struct run_report *report,
			   const struct error *failure);
int run_report_print_table(const struct run_report *report, struct error *err);

#endif
