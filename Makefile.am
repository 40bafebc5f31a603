AM_CPPFLAGS = -I$(srcdir) -I$(builddir) $(DEPS_CFLAGS)
AM_CFLAGS = -std=gnu11 -pthread -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes
LDADD = libbanyan.a $(DEPS_LIBS) $(CMOCKA_LIBS)

noinst_LIBRARIES = libbanyan.a
libbanyan_a_SOURCES = base/environment.c base/environment.h base/error.c base/error.h \
	base/log.c base/log.h base/text.c base/text.h
check_PROGRAMS =
TESTS =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST =

include replica/files.am
include replica/store/files.am
include replica/sync/files.am
include nfsd/files.am
include tests/simulation/files.am
