# tests/run has the unit and property tests. It sees every allocation, so that it can fail one.
check_PROGRAMS = tests/run
TESTS = tests/run
tests_run_CPPFLAGS = $(AM_CPPFLAGS) $(TESTING_CFLAGS)
tests_run_LDFLAGS = -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc
tests_run_LDADD = $(LDADD) $(TESTING_LIBS)
tests_run_SOURCES =

# scripts/fuzz builds this with clang.
EXTRA_PROGRAMS += tests/fuzz/fuzz
tests_fuzz_fuzz_SOURCES = tests/fuzz/fuzz.c
tests_fuzz_fuzz_LDFLAGS = -fsanitize=fuzzer

tests_run_SOURCES += \
    tests/base/memory_test.c \
    tests/base/number_test.c \
    tests/base/pair_set_test.c \
    tests/base/region_test.c \
    tests/base/side_job_test.c \
    tests/base/simd_test.c \
    tests/daemon/schedule_test.c \
    tests/engine/concurrency_test.c \
    tests/engine/disk_faults_test.c \
    tests/engine/faults_test.c \
    tests/engine/history_test.c \
    tests/engine/restart_test.c \
    tests/engine/retuning_test.c \
    tests/engine/waves_test.c \
    tests/format/dtd_digest_test.c \
    tests/format/json_lines_test.c \
    tests/format/round_trip_test.c \
    tests/index/access_path_test.c \
    tests/index/apex_test.c \
    tests/index/dk_test.c \
    tests/index/profile_test.c \
    tests/index/words_test.c \
    tests/miner/advisor_test.c \
    tests/query/jsonpath_test.c \
    tests/query/oracle_test.c \
    tests/query/rpe_test.c \
    tests/query/xpath_test.c \
    tests/scatter/shards_test.c \
    tests/support/failing_io.c \
    tests/support/failing_io.h \
    tests/support/fixture.c \
    tests/support/fixture.h \
    tests/support/random.c \
    tests/support/random.h \
    tests/support/random_xquery.c \
    tests/support/sampling.c \
    tests/support/sampling.h \
    tests/support/test.c \
    tests/support/test.h \
    tests/xquery/language_test.c \
    tests/xquery/plans_test.c
