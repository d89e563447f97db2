#include "feed/privilege.h"

#include <errno.h>
#include <grp.h>
#include <linux/audit.h>
#include <linux/capability.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <netinet/in.h>
#include <pwd.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/log.h"

#define NOBODY 65534

#if defined(__x86_64__)
#define ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined(__aarch64__)
#define ARCHITECTURE AUDIT_ARCH_AARCH64
#endif

/* The leak checker reads /proc and traces the process, which the filter would forbid. */
#if defined(__SANITIZE_ADDRESS__)
#define SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define SANITIZED
#endif
#endif

static bool switch_ids(uid_t uid, gid_t gid)
{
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
	kept[0].permitted = kept[0].effective = held[0].effective & wanted;
	if (syscall(SYS_capset, &header, kept) < 0 || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0)
		return error_set(err, -errno, "cannot drop capabilities: %s", strerror(errno));
#ifdef SANITIZED
	prctl(PR_SET_DUMPABLE, 1, 0, 0, 0);
#endif
	return 0;
}

int privilege_drop_for_publisher(const char *user, struct error *err)
{
	if (user != NULL && become(user, err) < 0)
		return err->code;
	return keep_capabilities(1U << CAP_DAC_OVERRIDE, err);
}

#if defined(ARCHITECTURE) && !defined(SANITIZED)

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define JUMP_IF(value, then, otherwise) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, then, otherwise)
#define RETURN(verdict) BPF_STMT(BPF_RET | BPF_K, verdict)
#define ALLOW(call) JUMP_IF(SYS_##call, 0, 1), RETURN(SECCOMP_RET_ALLOW)
#define DENIED (SECCOMP_RET_ERRNO | EPERM)

static void filter_system_calls(bool may_call)
{
	/* clang-format off */
	struct sock_filter rules[] = {
		LOAD(arch), JUMP_IF(ARCHITECTURE, 1, 0), RETURN(SECCOMP_RET_KILL_PROCESS),
		LOAD(nr),
		ALLOW(read), ALLOW(write), ALLOW(lseek), ALLOW(close),
		ALLOW(recvfrom), ALLOW(sendto), ALLOW(shutdown), ALLOW(accept4), ALLOW(bind),
		ALLOW(connect), ALLOW(getsockname), ALLOW(getsockopt),
		ALLOW(epoll_ctl), ALLOW(epoll_pwait), ALLOW(clock_gettime), ALLOW(restart_syscall),
		ALLOW(brk), ALLOW(mmap), ALLOW(mremap), ALLOW(munmap), ALLOW(madvise),
		ALLOW(sysinfo), ALLOW(uname), ALLOW(wait4), ALLOW(exit_group),
#ifdef SYS_epoll_wait
		ALLOW(epoll_wait),
#endif
		/* Options of TCP only, so that the packet sockets' filters stay on. */
		JUMP_IF(SYS_setsockopt, 0, 4),
		LOAD(args[1]), JUMP_IF(IPPROTO_TCP, 0, 1), RETURN(SECCOMP_RET_ALLOW), RETURN(DENIED),
		JUMP_IF(SYS_socket, 0, 6),
		LOAD(args[1]), JUMP_IF(SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, 4),
		LOAD(args[0]), JUMP_IF(AF_INET, 1, 0), JUMP_IF(AF_INET6, 0, 1),
		RETURN(may_call ? SECCOMP_RET_ALLOW : DENIED),
		RETURN(DENIED),
	};
	/* clang-format on */

	if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER,
		  &(struct sock_fprog){ARRAY_SIZE(rules), rules}) < 0)
		log_warning("running without a system call filter: %s", strerror(errno));
}

#else

static void filter_system_calls(bool may_call)
{
	(void)may_call;
}

#endif

int privilege_drop_for_decoders(const char *user, bool may_call, struct error *err)
{
	if (user != NULL && become(user, err) < 0)
		return err->code;

	/* In a user namespace that maps only root there is nobody else to become. */
	if (user == NULL && geteuid() == 0 &&
	    (setgroups(0, NULL) < 0 || !switch_ids(NOBODY, NOBODY)))
		log_warning("cannot become nobody: %s; staying root, without capabilities",
			    strerror(errno));
	if (keep_capabilities(0, err) < 0)
		return err->code;
	filter_system_calls(may_call);
	return 0;
}
