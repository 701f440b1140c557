/*
 * sweep [-v] [-n RUNS] [-s FIRST-SEED] [-d] [ROW...]
 *
 * Prints how often the findings and -b auto are right on random simulated buses, and exits with 1
 * if they fall short. A ROW is a finding's id, "healthy", "pairs" or "auto". -v lists the wrong
 * runs, and -d prints the reads of each run as timed hex, to be opened with tap485.
 */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tap485/base/alloc.h"
#include "trial.h"

enum { HUNT_LIMIT = 20, HEALTHY_TIMES = 10 };

struct sweep {
    unsigned runs;
    uint64_t first_seed;
    bool verbose, dumps;
    char **rows;
};

struct score {
    unsigned outcomes[3];
    uint64_t intact, lost, invented;
};

static bool is_wanted(const struct sweep *sweep, const char *row)
{
    for (char **each = sweep->rows; *each; each++)
        if (strcmp(*each, row) == 0)
            return true;
    return !*sweep->rows;
}

static void describe(const struct trial *trial, const char *said)
{
    static const char *const flags[] = {"byte-flags", "packet-flags", "no-flags"};
    struct sim *sim = sim_new(&trial->options);
    const struct sim_options *options = sim_settled(sim);
    char name[LINE_NAME_SIZE];

    printf("# seed %" PRIu64 ": %s", options->seed, line_name(&options->line, name));
    printf(" as %s %s %s%s%s", line_name(&options->receiver, name),
           sim_adapter_name(options->adapter), flags[options->flags],
           options->untimed ? " untimed" : "", options->instruments ? " instruments" : "");
    for (const struct sim_fault *fault = options->faults;
         fault < options->faults + options->fault_count; fault++)
        printf(" %s:%s@%d=%.2f", finding_name(fault->id),
               sim_fault_kind(fault->id)->variants[fault->variant], fault->victim, fault->strength);
    printf(" ->%s\n", said);
    sim_free(sim);
}

static void run_one(const struct sweep *sweep, unsigned index, const enum finding_id *faults,
                    size_t count, struct score *score)
{
    struct trial trial = trial_draw(sweep->first_seed + index, faults, count);

    trial.dump = sweep->dumps ? stdout : NULL;
    struct result result = trial_diagnose(&trial);

    score->outcomes[result.outcome]++;
    score->intact += result.intact;
    score->lost += result.lost;
    score->invented += result.invented;
    if (sweep->verbose &&
        (result.outcome == OUTCOME_WRONG ||
         (result.invented && (!count || *faults == FINDING_NOISE || *faults == FINDING_NO_BIAS))))
        describe(&trial, result.said);
}

static double share_right(const struct score *score)
{
    unsigned judged = score->outcomes[OUTCOME_RIGHT] + score->outcomes[OUTCOME_WRONG];

    return judged ? 100.0 * score->outcomes[OUTCOME_RIGHT] / judged : 100;
}

static void print_row(const struct sweep *sweep, const char *name, const struct score *score)
{
    if (!sweep->dumps)
        printf("| %-18s | %5u | %5u | %6u | %5.1f%% |\n", name, score->outcomes[OUTCOME_RIGHT],
               score->outcomes[OUTCOME_WRONG], score->outcomes[OUTCOME_HIDDEN], share_right(score));
}

static bool sweep_faults(const struct sweep *sweep)
{
    struct score all = {0};
    struct score frames = {0};

    for (enum finding_id id = 0; id < FINDING_ID_COUNT; id++) {
        struct score score = {0};

        if (!is_wanted(sweep, finding_name(id)))
            continue;
        for (unsigned i = 0; i < sweep->runs; i++)
            run_one(sweep, i, &id, 1, &score);
        print_row(sweep, finding_name(id), &score);
        for (size_t i = 0; i < COUNT_OF(all.outcomes); i++)
            all.outcomes[i] += score.outcomes[i];
        if (id == FINDING_NOISE || id == FINDING_NO_BIAS) {
            frames.intact += score.intact;
            frames.lost += score.lost;
            frames.invented += score.invented;
        }
    }
    if (!*sweep->rows)
        print_row(sweep, "all single faults", &all);
    if (frames.intact && sweep->verbose)
        printf("# on dirty lines, of %" PRIu64 " intact frames %" PRIu64 " lost, %" PRIu64
               " invented\n",
               frames.intact, frames.lost, frames.invented);
    return share_right(&all) >= 97;
}

/* Faults that leave frames to judge by, so that each can show beside another. */
static void sweep_pairs(const struct sweep *sweep)
{
    static const enum finding_id ids[] = {
        FINDING_DUPLICATE_ADDRESS, FINDING_CUT_HEAD,    FINDING_CUT_TAIL, FINDING_NOISE,
        FINDING_NO_BIAS,           FINDING_CRC_SWAPPED, FINDING_NO_REPLY, FINDING_LATE_REPLY,
        FINDING_EXCEPTIONS,        FINDING_ECHO};
    struct score score = {0};

    for (unsigned i = 0; i < 2 * sweep->runs; i++) {
        uint64_t seed = sweep->first_seed + i;
        size_t first = seed % COUNT_OF(ids);
        size_t second = (first + 1 + seed / COUNT_OF(ids) % (COUNT_OF(ids) - 1)) % COUNT_OF(ids);

        run_one(sweep, i, (enum finding_id[]){ids[first], ids[second]}, 2, &score);
    }
    print_row(sweep, "two at once", &score);
}

static bool sweep_healthy(const struct sweep *sweep)
{
    struct score score = {0};

    for (unsigned i = 0; i < (sweep->dumps ? 1 : HEALTHY_TIMES) * sweep->runs; i++)
        run_one(sweep, i, NULL, 0, &score);
    print_row(sweep, "healthy", &score);
    if (sweep->verbose)
        printf("# on healthy lines, of %" PRIu64 " frames %" PRIu64 " lost, %" PRIu64 " invented\n",
               score.intact, score.lost, score.invented);
    return !score.outcomes[OUTCOME_WRONG] && !score.lost && !score.invented;
}

static bool sweep_hunts(const struct sweep *sweep)
{
    struct score score = {0};
    unsigned total = 0;
    unsigned most = 0;

    for (unsigned i = 0; i < sweep->runs; i++) {
        struct trial trial = trial_draw(sweep->first_seed + i, NULL, 0);
        char said[256];

        trial.dump = sweep->dumps ? stdout : NULL;
        unsigned exchanges = trial_hunt(&trial, said);
        bool right = exchanges && exchanges <= HUNT_LIMIT;

        score.outcomes[right ? OUTCOME_RIGHT : OUTCOME_WRONG]++;
        total += exchanges;
        most = exchanges > most ? exchanges : most;
        if (sweep->verbose && !right)
            describe(&trial, said);
    }
    print_row(sweep, "-b auto, within 20", &score);
    if (sweep->verbose)
        printf("# -b auto took %.1f exchanges on average, and %u at most\n",
               (double)total / sweep->runs, most);
    return share_right(&score) >= 97;
}

int main(int argc, char **argv)
{
    struct sweep sweep = {.runs = 500, .first_seed = 1};

    for (int option; (option = getopt(argc, argv, "vdn:s:")) != -1;) {
        if (option == '?')
            return 2;
        sweep.verbose |= option == 'v';
        sweep.dumps |= option == 'd';
        if (option == 'n')
            sweep.runs = (unsigned)strtoul(optarg, NULL, 10);
        if (option == 's')
            sweep.first_seed = strtoull(optarg, NULL, 10);
    }
    sweep.rows = argv + optind;
    if (!sweep.dumps)
        printf("| Fault              | Right | Wrong | Hidden |  Share |\n|---|--:|--:|--:|--:|\n");
    bool passed = sweep_faults(&sweep);

    if (is_wanted(&sweep, "pairs"))
        sweep_pairs(&sweep);
    passed &= !is_wanted(&sweep, "healthy") || sweep_healthy(&sweep);
    passed &= !is_wanted(&sweep, "auto") || sweep_hunts(&sweep);
    return !passed;
}
