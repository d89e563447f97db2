#include "gen/traffic.h"

#include <errno.h>
#include <stdio.h>

#include <pcap/pcap.h>

int traffic_add(struct traffic *traffic, const uint8_t *bytes, struct traffic_frame frame,
		struct error *err)
{
	if (traffic->bytes.size > UINT32_MAX)
		return error_set(err, -EFBIG, "the frames to send take more than 4 GB");
	frame.offset = traffic->bytes.size;
	buffer_append(&traffic->bytes, bytes, frame.stored);
	buffer_append(&traffic->index, &frame, sizeof(frame));
	if (traffic->bytes.failed || traffic->index.failed)
		return error_no_memory(err);
	traffic->count++;
	traffic->flows = RTE_MAX(traffic->flows, frame.flow + 1);
	traffic->unstamped += frame.stamp_at == 0;
	traffic->length_max = RTE_MAX(traffic->length_max, (uint32_t)frame.length);
	traffic->length_sum += frame.length;
	return 0;
}

void traffic_free(struct traffic *traffic)
{
	buffer_free(&traffic->bytes);
	buffer_free(&traffic->index);
	*traffic = (struct traffic){0};
}

static void dump_frames(const struct traffic *traffic, pcap_dumper_t *dumper, uint64_t count)
{
	struct traffic_cursor cursor = {.traffic = traffic};
	uint8_t frame[TRAFFIC_SIZE_MAX];

	while (cursor.sequence < count && !ferror(pcap_dump_file(dumper))) {
		/* A microsecond apart, for tools that pace by the file. */
		struct pcap_pkthdr header = {.ts = {.tv_sec = cursor.sequence / 1000000,
						    .tv_usec = cursor.sequence % 1000000}};

		header.len = traffic_emit(&cursor, frame);
		header.caplen = header.len;
		pcap_dump((u_char *)dumper, &header, frame);
	}
}

int traffic_save(const struct traffic *traffic, const char *path, uint64_t count, struct error *err)
{
	pcap_t *format = pcap_open_dead(DLT_EN10MB, UINT16_MAX);
	int result = 0;

	if (format == NULL)
		return error_no_memory(err);

	pcap_dumper_t *dumper = pcap_dump_open(format, path);

	if (dumper == NULL) {
		result = error_set(err, -EIO, "%s", pcap_geterr(format));
	} else {
		dump_frames(traffic, dumper, count);
		if (pcap_dump_flush(dumper) < 0 || ferror(pcap_dump_file(dumper)))
			result = error_set(err, -EIO, "%s: %s", path, strerror(errno));
		pcap_dump_close(dumper);
	}
	pcap_close(format);
	return result;
}
