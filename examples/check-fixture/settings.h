/* The code under test. It knows nothing of openshim, and its paths are fixed. */
#ifndef SETTINGS_H
#define SETTINGS_H

#define SETTINGS_FOLDER "/etc/jukebox"

/* Each returns -1, with errno set, if it fails. */
int settings_volume(void);
int settings_back_up(void);

#endif
