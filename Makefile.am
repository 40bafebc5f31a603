# Libraries are included as system headers, so that warnings and lint are about our own code.
AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir) -I$(builddir) $(DEPS_CFLAGS:-I%=-isystem %) $(CMOCKA_CFLAGS)
WARNINGS = -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes
AM_CFLAGS = -std=gnu11 -pthread $(WARNINGS) $(WERROR)
ARFLAGS = cr

# What a test program links with, unless it says otherwise.
LDADD = libsupport.a libbanyan.a $(DEPS_LIBS) $(CMOCKA_LIBS)

# Each files.am adds to these.
bin_PROGRAMS =
noinst_LIBRARIES = libbanyan.a
libbanyan_a_SOURCES = base/environment.c base/environment.h base/error.c base/error.h \
	base/libnfs_guard.c base/libnfs_guard.h \
	base/log.c base/log.h base/printable.c base/printable.h base/text.c base/text.h
nodist_libbanyan_a_SOURCES =
check_PROGRAMS =
EXTRA_PROGRAMS =
TESTS =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = .ci/run .clang-format .clang-tidy docs run

include replica/files.am
include replica/forecast/files.am
include replica/graft/files.am
include replica/selective/files.am
include replica/store/files.am
include replica/sync/files.am
include replica/survey/files.am
include replica/activity/files.am
include nfsd/files.am
include resolvers/builtin/files.am
include resolvers/sandbox/files.am
include resolvers/files.am
include console/files.am
include console/server.am
include console/mail/files.am
include tests/scenarios/files.am
include tests/simulation/files.am
include tests/support/files.am
include tests/forecast/files.am
include tests/model/files.am
include tests/builtin/files.am
include tests/sandbox/files.am
include tests/replica/files.am
include tests/nfs/files.am
include tests/mail/files.am
include tests/kernel/files.am
include tests/store/files.am
include tests/selective/files.am
include tests/sync/files.am
include tests/faults/files.am
include tests/grafts/files.am
include cli/files.am
include tests/cli/files.am
include tests/console/files.am
include tests/fuzz/files.am
include tests/hostile/files.am
include tests/bench/files.am
include tests/browser/files.am
include demo/files.am
include etc/files.am

# DIR/NAME.x gives DIR/NAME.h and DIR/NAME_xdr.c in the build tree. rpcgen runs in the source
# tree because it copies its argument into an #include. Its output is not ours to lint.
%.h: %.x
	$(AM_V_GEN)$(MKDIR_P) $(@D) && \
	{ echo '/* NOLINTBEGIN */' && (cd $(srcdir) && $(RPCGEN) -h $*.x) && \
	  echo '/* NOLINTEND */'; } >$@.tmp && mv $@.tmp $@

%_xdr.c: %.x %.h
	$(AM_V_GEN){ echo '#pragma GCC diagnostic ignored "-Wunused-variable"' && \
	  echo '#pragma GCC diagnostic ignored "-Wunused-parameter"' && \
	  echo '#pragma GCC diagnostic ignored "-Wcast-function-type"' && \
	  (cd $(srcdir) && $(RPCGEN) -i 0 -c $*.x); } >$@.tmp && mv $@.tmp $@

# Automake makes these first only for `make all` and `make check`, not for a named program.
every_object = $(foreach list,$(filter %_OBJECTS,$(.VARIABLES)),$($(list)))
$(sort $(every_object)): | $(BUILT_SOURCES)

AM_TESTS_ENVIRONMENT = \
	export BANYAN='$(abs_builddir)/banyan' BANYAN_SOURCE='$(abs_srcdir)' \
	G_SLICE=always-malloc G_DEBUG=fatal-criticals UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1;

# `make lint` checks everything; `make lint/DIR/NAME.c.ok` runs clang-tidy over one file.
source_files = $(sort $(patsubst $(srcdir)/%,%,$(shell find \
	$(addprefix $(srcdir)/,base replica nfsd resolvers console cli demo tests) -name '$(1)')))

.PHONY: lint lint-format lint-tidy lint-shell
lint: lint-format lint-shell lint-tidy

lint-format:
	$(AM_V_at)cd $(srcdir) && clang-format --dry-run --Werror $(call source_files,*.[ch])

lint-shell:
	$(AM_V_at)cd $(srcdir) && shellcheck --external-sources run .ci/run $(call source_files,*.sh)

lint-tidy: $(patsubst %,lint/%.ok,$(call source_files,*.c))

# It must not depend on the object, which the make that `check` starts builds at the same time.
lint/%.c.ok: %.c $(srcdir)/.clang-tidy | $(BUILT_SOURCES)
	$(AM_V_GEN)$(MKDIR_P) $(@D) && \
	$(CC) $(DEFS) $(AM_CPPFLAGS) -MM -MP -MT $@ -MF $(@:.ok=.d) $< && \
	clang-tidy --quiet $< -- $(DEFS) $(AM_CPPFLAGS) -std=gnu11 -fno-caret-diagnostics && touch $@

-include $(wildcard lint/*/*.d lint/*/*/*.d)

clean-local:
	rm -rf lint
