AC_PREREQ([2.71])
AC_INIT([trodden], [0.1.0])
AC_CONFIG_SRCDIR([cli/main.c])
AC_CONFIG_AUX_DIR([autotools])
AM_INIT_AUTOMAKE([foreign subdir-objects no-dist-gzip dist-xz tar-ustar -Wall -Werror])
AM_SILENT_RULES([yes])

: "${CFLAGS=-O2 -g -flto=auto}"
AC_PROG_CC
AC_CHECK_TOOLS([AR], [gcc-ar ar])
AC_CHECK_TOOLS([RANLIB], [gcc-ranlib ranlib])
AM_PROG_AR

AC_ARG_ENABLE([assertions],
    [AS_HELP_STRING([--enable-assertions], [check invariants at run time, which is slower])])
AS_IF([test "x$enable_assertions" != xyes], [AC_DEFINE([NDEBUG], [1], [No assertions.])])

PKG_CHECK_MODULES([DEPENDENCIES], [
    expat libarchive libcjson libcurl >= 7.85 libevent >= 2.1 libevent_pthreads liblzma libpcre2-8
    libpq libsystemd libutf8proc libxxhash libzstd rocksdb zlib])
PKG_CHECK_VAR([LIBPQ_HEADERS], [libpq], [includedir])
AC_SEARCH_LIBS([sb_stemmer_new], [stemmer], [], [AC_MSG_ERROR([libstemmer is missing])])
AC_SEARCH_LIBS([u8_toupper], [unistring], [], [AC_MSG_ERROR([libunistring is missing])])
AC_SEARCH_LIBS([BZ2_bzDecompress], [bz2], [], [AC_MSG_ERROR([libbz2 is missing])])
# A probe for libm would fail under -Werror, since it misdeclares a built-in function.
LIBS="$LIBS -lm"

# The tests' libraries are looked up by make, since they may be installed after this has run.
AC_SUBST([TESTING_CFLAGS], ['`$(PKG_CONFIG) --cflags cunit libxml-2.0`'])
AC_SUBST([TESTING_LIBS], ['`$(PKG_CONFIG) --libs cunit libxml-2.0`'])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
