AC_PREREQ([2.70])
AC_INIT([Banyan], [0.1.0], [], [banyan])
AC_CONFIG_SRCDIR([replica/volume.h])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects tar-ustar -Wall -Werror -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
AC_PROG_RANLIB
AC_SYS_LARGEFILE

AC_PATH_PROG([RPCGEN], [rpcgen])
AS_IF([test -z "$RPCGEN"], [AC_MSG_ERROR([rpcgen is missing; install rpcsvc-proto])])

PKG_CHECK_MODULES([DEPS], [glib-2.0 >= 2.72 libtirpc sqlite3 openssl >= 3.0 libzstd libxxhash
                           jansson >= 2.13 inih libnfs libesmtp-1.0])

# Debian's civetweb comes without a pkg-config file.
AC_CHECK_HEADER([civetweb.h], [], [AC_MSG_ERROR([civetweb.h is missing; install libcivetweb-dev])])
AC_CHECK_LIB([civetweb], [mg_response_header_start], [DEPS_LIBS="$DEPS_LIBS -lcivetweb -lm"],
             [AC_MSG_ERROR([civetweb 1.15 or later is missing; install libcivetweb-dev])])

PKG_CHECK_MODULES([SANDBOX], [libseccomp >= 2.5 libmagic])
DEPS_LIBS="$DEPS_LIBS $SANDBOX_LIBS"

# Only its headers: the text resolver loads the library when it is first needed.
PKG_CHECK_MODULES([GIT], [libgit2 >= 1.0])
DEPS_CFLAGS="$DEPS_CFLAGS $SANDBOX_CFLAGS $GIT_CFLAGS"

PKG_CHECK_MODULES([CMOCKA], [cmocka], [],
                  [AC_MSG_WARN([cmocka is missing; `make check' needs libcmocka-dev])])

AC_ARG_ENABLE([werror],
              [AS_HELP_STRING([--disable-werror], [let the build go on past compiler warnings])])
AS_IF([test "$enable_werror" != no], [WERROR=-Werror])
AC_SUBST([WERROR])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
