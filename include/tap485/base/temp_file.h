/* Files without a name, for data that does not fit in memory. */
#ifndef TAP485_BASE_TEMP_FILE_H
#define TAP485_BASE_TEMP_FILE_H

/* $TMPDIR, or else /var/tmp. Not /tmp, which is often in memory. */
const char *temp_folder(void);
/* A descriptor that the caller closes, or -1 with errno set. */
int temp_file_open(const char *folder);

#endif
