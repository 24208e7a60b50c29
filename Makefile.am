# One Makefile for all. Each folder lists its files in its local.mk.

WARNINGS = -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
    -Wmissing-prototypes -Wcast-qual -Wvla -Wformat=2

# RocksDB's own compiler flags are for C++, so only the libraries' linker flags are used.
AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir) -isystem $(LIBPQ_HEADERS)
AM_CFLAGS = -std=c11 -pthread $(WARNINGS)
ARFLAGS = cr
LDADD = libtrodden.a $(DEPENDENCIES_LIBS)

bin_PROGRAMS = trodden
trodden_SOURCES =

noinst_LIBRARIES = libtrodden.a
libtrodden_a_SOURCES =
nodist_libtrodden_a_SOURCES = assets.c

ASSETS =
CLEANFILES = assets.c
EXTRA_PROGRAMS =
EXTRA_DIST = $(ASSETS) README.md CONTRIBUTING.md \
    .clang-format .clang-tidy setup.cfg bench/peers bench/workloads \
    debian docs examples scripts $(srcdir)/bench/*.py bench/run $(srcdir)/tests/e2e/*.py \
    tests/__init__.py tests/released tests/faults/failing_disk.c tests/fuzz/seeds tests/installed \
    $(srcdir)/tests/console/*.js $(srcdir)/tests/console/*.json

dist_man_MANS = man/trodden.1 man/trodden.conf.5
dist_doc_DATA = conf/trodden.conf conf/trodden.service
dist_noinst_DATA = conf/trodden.bash
completiondir = $(datadir)/bash-completion/completions

install-data-local:
	$(MKDIR_P) $(DESTDIR)$(completiondir)
	$(INSTALL_DATA) $(srcdir)/conf/trodden.bash $(DESTDIR)$(completiondir)/trodden

uninstall-local:
	rm -f $(DESTDIR)$(completiondir)/trodden

assets.c: $(ASSETS) scripts/embed
	$(AM_V_GEN)(cd $(srcdir) && scripts/embed $(ASSETS)) >$@.new && mv $@.new $@

include base/local.mk
include storage/local.mk
include graph/local.mk
include format/local.mk
include index/local.mk
include query/local.mk
include xquery/local.mk
include miner/local.mk
include engine/local.mk
include scatter/local.mk
include cluster/local.mk
include daemon/local.mk
include cli/local.mk
include tests/local.mk
include bench/local.mk
