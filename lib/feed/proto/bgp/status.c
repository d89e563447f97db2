/* The state of each session, for the log and for `elsrctl show peers`. */
#include "feed/proto/bgp/speaker.h"

static const char *state_name(const struct bgp_session *session)
{
	static const char *const names[] = {
		[BGP_IDLE] = "idle",
		[BGP_CONNECT] = "connect",
		[BGP_OPEN_SENT] = "open_sent",
		[BGP_OPEN_CONFIRM] = "open_confirm",
		[BGP_ESTABLISHED] = "established",
	};

	if (session->peer.is_disabled)
		return "disabled";
	return session->is_over_limit ? "over_limit" : names[bgp_session_state(session)];
}

void bgp_speaker_log_states(const struct bgp_speaker *speaker)
{
	VECTOR_FOREACH (session, speaker->sessions)
		log_info("%s: %s", (*session)->name, state_name(*session));
}

static size_t sum(const size_t counts[BGP_FAMILY_COUNT])
{
	size_t total = 0;

	BGP_FAMILY_FOREACH (family, BGP_FAMILIES_OF_RIB)
		total += counts[family];
	return total;
}

static void write_session(const struct bgp_session *session, struct json_writer *w)
{
	const struct bgp_connection *connection = session->established;
	char text[IP_TEXT_SIZE];

	json_begin_object(w, NULL);
	json_write_string(w, "protocol", "bgp");
	json_write_string(w, "peer", ip_address_format(&session->peer.address, text));
	json_write_uint(w, "as", session->peer.as);
	json_write_string(w, "state", state_name(session));
	json_write_int(w, "since_ms", session->since_ms);
	json_write_string(w, "router_id",
			  connection != NULL ? ip_address_format(&connection->sender.open.id, text)
					     : NULL);
	json_begin_array(w, "families");
	BGP_FAMILY_FOREACH (family, bgp_session_families(session))
		json_write_string(w, NULL, bgp_families[family].name);
	json_end_array(w);
	json_write_uint(w, "routes", sum(session->source.routes));
	json_write_uint(w, "stale_routes", sum(session->source.stale_routes));
	json_write_string(w, "last_error",
			  session->last_error[0] != '\0' ? session->last_error : NULL);
	json_end_object(w);
}

void bgp_speaker_write_status(const struct bgp_speaker *speaker, struct json_writer *rows)
{
	VECTOR_FOREACH (session, speaker->sessions)
		write_session(*session, rows);
}
