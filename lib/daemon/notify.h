/* Tell a service manager how the daemon is doing, as in sd_notify(3). Without one, do nothing. */
#pragma once

void notify_ready(void);
void notify_reloading(void);
void notify_stopping(void);
