#include "feed/privilege.h"

#include <errno.h>
#include <grp.h>
#include <linux/capability.h>
#include <netinet/in.h>
#include <pwd.h>
#include <seccomp.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/log.h"

#define NOBODY 65534

/* The leak checker reads /proc and traces the process, which the filter would forbid. */
#if defined(__SANITIZE_ADDRESS__)
#define SANITIZED true
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define SANITIZED true
#endif
#endif
#ifndef SANITIZED
#define SANITIZED false
#endif

static bool switch_ids(uid_t uid, gid_t gid)
{
	/* keep_capabilities() follows, and decides which of them stay. */
	prctl(PR_SET_KEEPCAPS, 1, 0, 0, 0);
	return setresgid(gid, gid, gid) == 0 && setresuid(uid, uid, uid) == 0;
}

static int become(const char *user, struct error *err)
{
	const struct passwd *account = getpwnam(user);

	if (account == NULL)
		return error_set(err, -ENOENT, "there is no user %s", user);
	if (account->pw_uid == geteuid() || (initgroups(user, account->pw_gid) == 0 &&
					     switch_ids(account->pw_uid, account->pw_gid)))
		return 0;
	return error_set(err, -errno, "cannot become %s: %s", user, strerror(errno));
}

static int keep_capabilities(uint32_t wanted, struct error *err)
{
	struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
	struct __user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3] = {0};
	struct __user_cap_data_struct kept[_LINUX_CAPABILITY_U32S_3] = {0};

	syscall(SYS_capget, &header, held);
	kept[0].permitted = kept[0].effective = held[0].permitted & wanted;
	if (syscall(SYS_capset, &header, kept) < 0 || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0)
		return error_set(err, -errno, "cannot drop capabilities: %s", strerror(errno));
	if (SANITIZED)
		prctl(PR_SET_DUMPABLE, 1, 0, 0, 0);
	return 0;
}

/* Root also keeps the right to open a control socket or key file that belongs to someone else. */
static int keep_as(const char *user, uint32_t wanted, struct error *err)
{
	if (user != NULL && become(user, err) < 0)
		return err->code;
	return keep_capabilities(wanted | (user == NULL ? 1U << CAP_DAC_OVERRIDE : 0), err);
}

int privilege_drop_for_publisher(const char *user, bool sets_routes, struct error *err)
{
	return keep_as(user, sets_routes ? 1U << CAP_NET_ADMIN : 0, err);
}

/* CAP_NET_ADMIN lets a packet socket have a buffer that holds a whole database. */
int privilege_drop_for_broker(const char *user, struct error *err)
{
	return keep_as(user, 1U << CAP_NET_RAW | 1U << CAP_NET_BIND_SERVICE | 1U << CAP_NET_ADMIN,
		       err);
}

/* What the decoders may call with any arguments. libseccomp skips those that a CPU lacks. */
static const int unconditional_calls[] = {
	SCMP_SYS(read),		 SCMP_SYS(write),	    SCMP_SYS(lseek),
	SCMP_SYS(close),	 SCMP_SYS(recvfrom),	    SCMP_SYS(sendto),
	SCMP_SYS(shutdown),	 SCMP_SYS(accept4),	    SCMP_SYS(bind),
	SCMP_SYS(connect),	 SCMP_SYS(getsockname),	    SCMP_SYS(getsockopt),
	SCMP_SYS(epoll_ctl),	 SCMP_SYS(epoll_wait),	    SCMP_SYS(epoll_pwait),
	SCMP_SYS(clock_gettime), SCMP_SYS(restart_syscall), SCMP_SYS(brk),
	SCMP_SYS(mmap),		 SCMP_SYS(mremap),	    SCMP_SYS(munmap),
	SCMP_SYS(madvise),	 SCMP_SYS(sysinfo),	    SCMP_SYS(uname),
	SCMP_SYS(wait4),	 SCMP_SYS(listen),	    SCMP_SYS(sendmsg),
	SCMP_SYS(recvmsg),	 SCMP_SYS(futex),	    SCMP_SYS(getpid),
	SCMP_SYS(exit_group),
};

/* Beside TCP's own. SO_DETACH_FILTER is absent, so the packet sockets' filters cannot be removed.
 */
static const struct {
	int level, name;
} socket_options[] = {
	{SOL_SOCKET, SO_REUSEADDR},
	{IPPROTO_IP, IP_TOS},
	{IPPROTO_IP, IP_TTL},
	{IPPROTO_IP, IP_MINTTL},
	{IPPROTO_IP, IP_FREEBIND},
	{IPPROTO_IPV6, IPV6_TCLASS},
	{IPPROTO_IPV6, IPV6_UNICAST_HOPS},
	{IPPROTO_IPV6, IPV6_MINHOPCOUNT},
	{IPPROTO_IPV6, IPV6_V6ONLY},
};

static int allow_tcp_sockets(scmp_filter_ctx filter, int family)
{
	return seccomp_rule_add(
		filter, SCMP_ACT_ALLOW, SCMP_SYS(socket), 2, SCMP_A0(SCMP_CMP_EQ, family, 0),
		SCMP_A1(SCMP_CMP_EQ, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
}

static int add_rules(scmp_filter_ctx filter, bool may_connect)
{
	int status = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(setsockopt), 1,
				      SCMP_A1(SCMP_CMP_EQ, IPPROTO_TCP, 0));

	for (size_t i = 0; status == 0 && i < ARRAY_SIZE(unconditional_calls); i++)
		status = seccomp_rule_add(filter, SCMP_ACT_ALLOW, unconditional_calls[i], 0);
	for (size_t i = 0; status == 0 && i < ARRAY_SIZE(socket_options); i++)
		status = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(setsockopt), 2,
					  SCMP_A1(SCMP_CMP_EQ, socket_options[i].level, 0),
					  SCMP_A2(SCMP_CMP_EQ, socket_options[i].name, 0));
	if (status == 0 && may_connect)
		status = allow_tcp_sockets(filter, AF_INET);
	if (status == 0 && may_connect)
		status = allow_tcp_sockets(filter, AF_INET6);
	return status;
}

/* Any other call fails with EPERM, and one in another architecture's ABI is fatal. */
static void filter_system_calls(bool may_connect)
{
	scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ERRNO(EPERM));
	int status = filter != NULL ? add_rules(filter, may_connect) : -ENOMEM;

	if (status == 0)
		status = seccomp_load(filter);
	if (status < 0)
		log_warning("running without a system call filter: %s", strerror(-status));
	seccomp_release(filter);
}

int privilege_drop_for_decoders(const char *user, bool may_connect, struct error *err)
{
	if (user != NULL && become(user, err) < 0)
		return err->code;

	/* This fails in a user namespace that maps only root. */
	if (user == NULL && geteuid() == 0 &&
	    (setgroups(0, NULL) < 0 || !switch_ids(NOBODY, NOBODY)))
		log_warning("cannot become nobody: %s; staying root, without capabilities",
			    strerror(errno));
	if (keep_capabilities(0, err) < 0)
		return err->code;
	if (!SANITIZED)
		filter_system_calls(may_connect);
	return 0;
}
