# bench/run builds this to repeat the papers' experiments.
EXTRA_PROGRAMS += bench/papers
bench_papers_SOURCES = bench/papers.c
