# bench/run builds these when it needs them.
EXTRA_PROGRAMS += bench/ablation bench/papers
bench_ablation_SOURCES = bench/ablation.c bench/program.c bench/program.h
bench_papers_SOURCES = bench/papers.c bench/program.c bench/program.h
