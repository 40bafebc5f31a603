AC_INIT([Banyan], [0.1.0], [], [banyan])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])
AC_PROG_CC
AM_PROG_AR
AC_PROG_RANLIB
AC_USE_SYSTEM_EXTENSIONS
AC_SYS_LARGEFILE
AC_PATH_PROG([RPCGEN], [rpcgen])
PKG_CHECK_MODULES([DEPS], [glib-2.0 libtirpc sqlite3 openssl libzstd libxxhash jansson inih libnfs])
PKG_CHECK_MODULES([CMOCKA], [cmocka])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
