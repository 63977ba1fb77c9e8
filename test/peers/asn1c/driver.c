/* Times the codec that asn1c generates, and prints the nanoseconds taken.
 *
 *     driver encode|decode COUNT HEX
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "ECallMessage.h"
#include "MSDMessage.h"

enum { MAX_SIZE = 140 };

static void require(int ok, const char *what) {
	if (!ok) {
		fprintf(stderr, "driver: %s\n", what);
		exit(1);
	}
}

/* asn1c leaves a CONTAINING string as octets, so each way takes two steps. */
static MSDMessage_t *decode(const uint8_t *data, size_t size) {
	ECallMessage_t *outer = NULL;
	MSDMessage_t *message = NULL;
	require(uper_decode_complete(NULL, &asn_DEF_ECallMessage, (void **)&outer, data, size).code == RC_OK, "bad message");
	require(uper_decode_complete(NULL, &asn_DEF_MSDMessage, (void **)&message, outer->msd.buf, outer->msd.size).code == RC_OK, "bad body");
	ASN_STRUCT_FREE(asn_DEF_ECallMessage, outer);
	return message;
}

static size_t encode(MSDMessage_t *message, uint8_t *data) {
	uint8_t body[MAX_SIZE];
	ssize_t bits = uper_encode_to_buffer(&asn_DEF_MSDMessage, message, body, sizeof body).encoded;
	require(bits > 0, "cannot encode the body");
	ECallMessage_t outer = {.msdVersion = 3, .msd = {.buf = body, .size = (bits + 7) / 8}};
	return (uper_encode_to_buffer(&asn_DEF_ECallMessage, &outer, data, MAX_SIZE).encoded + 7) / 8;
}

static long long now(void) {
	struct timespec t;
	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * 1000000000LL + t.tv_nsec;
}

int main(int argc, char **argv) {
	require(argc == 4 && strlen(argv[3]) <= 2 * MAX_SIZE, "usage: driver encode|decode COUNT HEX");
	int encoding = strcmp(argv[1], "encode") == 0, count = atoi(argv[2]);
	uint8_t given[MAX_SIZE], encoded[MAX_SIZE];
	size_t size = strlen(argv[3]) / 2;
	for (size_t i = 0; i < size; i++)
		require(sscanf(argv[3] + 2 * i, "%2hhx", &given[i]) == 1, "bad hex");

	MSDMessage_t *message = decode(given, size);
	require(encode(message, encoded) == size && memcmp(encoded, given, size) == 0, "the message does not come back");

	long long start = 0;
	for (int i = -count; i < count; i++) { /* the first half warms the caches */
		if (i == 0)
			start = now();
		if (encoding)
			encode(message, encoded);
		else
			ASN_STRUCT_FREE(asn_DEF_MSDMessage, decode(given, size));
	}
	printf("%lld\n", now() - start);
	return 0;
}
