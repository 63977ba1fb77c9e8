/* Debian builds the codecs with glibc's checked copies, which musl lacks. */
#include <stdlib.h>
#include <string.h>

void *__memmove_chk(void *to, const void *from, size_t size, size_t room)
{
	if (size > room)
		abort();
	return memmove(to, from, size);
}

void *__memcpy_chk(void *to, const void *from, size_t size, size_t room) __attribute__((alias("__memmove_chk")));
