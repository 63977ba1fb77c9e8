/* Debian builds the C libraries with the checked functions of glibc, which musl lacks. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *__memmove_chk(void *to, const void *from, size_t size, size_t room)
{
	if (size > room)
		abort();
	return memmove(to, from, size);
}

void *__memcpy_chk(void *to, const void *from, size_t size, size_t room) __attribute__((alias("__memmove_chk")));

int __fprintf_chk(FILE *stream, int level, const char *format, ...)
{
	va_list arguments;

	(void)level;
	va_start(arguments, format);
	int written = vfprintf(stream, format, arguments);
	va_end(arguments);
	return written;
}
