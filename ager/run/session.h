/* One sitting of a job: what `ager run` and `ager resume` have in common. */
#ifndef AGER_RUN_SESSION_H
#define AGER_RUN_SESSION_H

#include "ager/run/job.h"
#include "ager/run/survey.h"
#include "ager/run/tables.h"
#include "ager/timeline/timeline.h"

/* What may differ from one sitting to the next. */
struct session_args {
	uint64_t nr_threads;
	double max_seconds;
	double max_overwrites;
	uint64_t max_ops;
	double confidence;
	struct table_args tables;
	struct timeline_args timeline;
};

extern const struct cli_option session_options[];

/* Start as { cli, args } and zeros, and end with session_close(). */
struct session {
	struct cli *cli;
	const struct session_args *args;
	bool dry_run;
	bool resuming;
	bool took_next; /* the job is the second of two in its state file */
	bool is_retry;	/* with the other of those two; the paths are in the set already */

	struct job job;
	struct target *target;
	struct workload *workload;
	struct commit_plan commits;

	char state_path[PATH_MAX];
	struct outfile state;
	bool always_save; /* the state, even of a run that is complete */
	struct table_files tables;
	struct timeline *timeline; /* may be NULL */

	enum stop_reason stop;
	struct error cause; /* of a stop that no limit asked for */
	struct survey survey;
	bool is_counted;  /* the survey is whole */
	bool is_examined; /* and so is what the workload has seen of the target */
	double fullness;  /* NAN if it could not be measured */
};

/* Fails, with a complaint about usage, unless the arguments suit the job. */
int session_check_args(const struct session *session, struct error *err);

/* Opens the job's workload, in place of any that is open. */
int session_open_workload(struct session *session, struct error *err);

/* --data, unless every file must be given contents anyway. */
enum data_mode session_data_mode(const struct session *session);

/* What files get as they grow. */
enum writing session_writing(const struct session *session);

/* Fails if the target cannot give the open workload's files what --data asks for. */
int session_check_data(const struct session *session, struct error *err);

/* What becomes of the files' contents at the end of this sitting. */
enum contents session_contents(const struct session *session);

/* What the open workload will ask of the target. */
struct target_needs session_needs(const struct session *session);

/* Opens the state at state_path, and the other results, so that no work is done in vain. */
int session_open_outputs(struct session *session, bool replace_state, bool force,
			 struct error *err);

/* Ages the mounted target, saves everything and prints the summary. Returns the exit status. */
int session_run(struct session *session);

void session_close(struct session *session);

#endif
