/* All that the reader asks of Windows. A descriptor is one of the C runtime's. */
#include "format/bytes.h"
#include "libfksdb/os/input.h"
#include "libfksdb/os/limits.h"
#include "libfksdb/os/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <io.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>
#include <windows.h>
#include <winternl.h>

enum { LONGEST_WINDOWS_PATH = 32768, WINDOWS_PAGE = 4096 };

/* Others may rename or delete a file while it is open. */
enum { SHARE_ALL = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE };

static int windows_errno(void)
{
    switch (GetLastError()) {
    case ERROR_FILE_NOT_FOUND:
    case ERROR_PATH_NOT_FOUND:
    case ERROR_BAD_NETPATH:
    case ERROR_BAD_NET_NAME:
    case ERROR_INVALID_DRIVE:
        return ENOENT;
    case ERROR_ACCESS_DENIED:
    case ERROR_SHARING_VIOLATION:
    case ERROR_LOCK_VIOLATION:
        return EACCES;
    case ERROR_NOT_ENOUGH_MEMORY:
    case ERROR_OUTOFMEMORY:
    case ERROR_COMMITMENT_LIMIT:
    case ERROR_WORKING_SET_QUOTA:
        return ENOMEM;
    case ERROR_FILENAME_EXCED_RANGE:
    case ERROR_INSUFFICIENT_BUFFER:
        return ENAMETOOLONG;
    case ERROR_NO_UNICODE_TRANSLATION:
        return EILSEQ;
    case ERROR_INVALID_NAME:
        return EINVAL;
    case ERROR_INVALID_HANDLE:
        return EBADF;
    default:
        return EIO;
    }
}

const char *fksdb_os_describe_error(int number, char *buffer, size_t capacity)
{
    return strerror_s(buffer, capacity, number) == 0 ? buffer : "unknown error";
}

/* ---- Files ---- */

static HANDLE handle_behind(int descriptor)
{
    // NOLINTNEXTLINE(*-int-to-ptr): the C runtime gives it as an integer
    return descriptor >= 0 ? (HANDLE)_get_osfhandle(descriptor) : INVALID_HANDLE_VALUE;
}

/* Gives a path in the form that has no limit of 260 characters: \\?\C:\... or \\?\UNC\host\...
 * The room is for two paths. */
static int make_long_path(const char *name, wchar_t *room, const wchar_t **path)
{
    enum { LEAD = 8, MOST = LONGEST_WINDOWS_PATH - LEAD };
    wchar_t *given = room + LONGEST_WINDOWS_PATH;
    wchar_t *full = room + LEAD;
    if (MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, name, -1, given, MOST) == 0) {
        return windows_errno();
    }
    /* Windows itself takes a slash for a separator only in the ordinary form. */
    for (wchar_t *slash = wcschr(given, L'/'); slash != NULL; slash = wcschr(slash, L'/')) {
        *slash = L'\\';
    }
    *path = given;
    if (given[0] == L'\0' || wcsncmp(given, L"\\\\?\\", 4) == 0 ||
        wcsncmp(given, L"\\\\.\\", 4) == 0) {
        return 0;
    }
    DWORD size = GetFullPathNameW(given, MOST, full, NULL);
    if (size == 0 || size >= MOST) {
        return size == 0 ? windows_errno() : ENAMETOOLONG;
    }
    if (wcsncmp(full, L"\\\\", 2) != 0) {
        *path = wmemcpy(full - 4, L"\\\\?\\", 4);
    } else {
        *path = full[2] == L'.' && full[3] == L'\\' ? full : wmemcpy(full - 6, L"\\\\?\\UNC", 7);
    }
    return 0;
}

/* Only the native call opens a name in a directory's handle. It is looked up, so that a program
 * need not link with ntdll. */
static int open_in_directory(int directory, const char *name, DWORD access, HANDLE *file)
{
    typedef NTSTATUS NTAPI native_open(HANDLE *, ACCESS_MASK, OBJECT_ATTRIBUTES *,
                                       IO_STATUS_BLOCK *, ULONG, ULONG);
    typedef ULONG NTAPI native_explain(NTSTATUS);
    HMODULE system = GetModuleHandleW(L"ntdll.dll");
    native_open *open_file = (native_open *)(void (*)(void))GetProcAddress(system, "NtOpenFile");
    native_explain *translate =
        (native_explain *)(void (*)(void))GetProcAddress(system, "RtlNtStatusToDosError");
    wchar_t wide[MAX_PATH];
    int length = MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, name, -1, wide, MAX_PATH) - 1;
    if (open_file == NULL || translate == NULL || length < 0) {
        return windows_errno();
    }
    UNICODE_STRING text = {(USHORT)(2 * length), sizeof wide, wide};
    OBJECT_ATTRIBUTES place = {.Length = sizeof place,
                               .RootDirectory = handle_behind(directory),
                               .ObjectName = &text,
                               .Attributes = OBJ_CASE_INSENSITIVE};
    IO_STATUS_BLOCK outcome;
    NTSTATUS status = open_file(file, access | SYNCHRONIZE, &place, &outcome, SHARE_ALL,
                                FILE_SYNCHRONOUS_IO_NONALERT);
    SetLastError(translate(status));
    return status >= 0 ? 0 : windows_errno();
}

/* The last flag lets it be a directory. */
static int open_windows_file(int directory, const char *name, DWORD access, HANDLE *file)
{
    if (directory != FKSDB_WORKING_DIRECTORY) {
        return open_in_directory(directory, name, access, file);
    }
    const wchar_t *path = NULL;
    wchar_t *room = malloc((size_t)2 * LONGEST_WINDOWS_PATH * sizeof *room);
    int failure = room != NULL ? make_long_path(name, room, &path) : ENOMEM;
    if (failure == 0) {
        *file = CreateFileW(path, access, SHARE_ALL, NULL, OPEN_EXISTING,
                            FILE_FLAG_BACKUP_SEMANTICS, NULL);
        failure = *file == INVALID_HANDLE_VALUE ? windows_errno() : 0;
    }
    free(room);
    return failure;
}

int fksdb_os_open_to_read(int directory, const char *name, int *descriptor)
{
    HANDLE file = INVALID_HANDLE_VALUE;
    int failure = open_windows_file(directory, name, GENERIC_READ, &file);
    *descriptor = failure == 0 ? _open_osfhandle((intptr_t)file, _O_RDONLY | _O_NOINHERIT) : -1;
    if (failure == 0 && *descriptor < 0) {
        CloseHandle(file);
        return EMFILE;
    }
    return failure;
}

void fksdb_os_close(int *descriptor)
{
    if (*descriptor >= 0) {
        _close(*descriptor);
        *descriptor = -1;
    }
}

static int describe_windows_file(HANDLE file, fksdb_file_facts *facts)
{
    BY_HANDLE_FILE_INFORMATION about;
    FILE_BASIC_INFO times;
    *facts = (fksdb_file_facts){.kind = FKSDB_SPECIAL_FILE};
    if (GetFileType(file) != FILE_TYPE_DISK) {
        return file == INVALID_HANDLE_VALUE ? EBADF : 0;
    }
    if (!GetFileInformationByHandle(file, &about) ||
        !GetFileInformationByHandleEx(file, FileBasicInfo, &times, sizeof times)) {
        return windows_errno();
    }
    facts->kind = (about.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY) != 0 ? FKSDB_DIRECTORY
                                                                           : FKSDB_REGULAR_FILE;
    facts->device = about.dwVolumeSerialNumber;
    facts->inode = (uint64_t)about.nFileIndexHigh << 32 | about.nFileIndexLow;
    facts->size = (uint64_t)about.nFileSizeHigh << 32 | about.nFileSizeLow;
    facts->modified = 100 * (uint64_t)times.LastWriteTime.QuadPart;
    facts->changed = 100 * (uint64_t)times.ChangeTime.QuadPart;
    return 0;
}

int fksdb_os_describe(int directory, const char *name, fksdb_file_facts *facts)
{
    HANDLE file = INVALID_HANDLE_VALUE;
    if (name == NULL) {
        return describe_windows_file(handle_behind(directory), facts);
    }
    int failure = open_windows_file(directory, name, FILE_READ_ATTRIBUTES, &file);
    if (failure == 0) {
        failure = describe_windows_file(file, facts);
        CloseHandle(file);
    }
    return failure;
}

/* Even a read at an offset moves the position, which may be the caller's. */
int fksdb_os_read(int descriptor, void *buffer, size_t size, uint64_t offset)
{
    const int64_t position = _telli64(descriptor);
    int failure = 0;
    for (size_t done = 0; failure == 0 && done < size;) {
        OVERLAPPED place = {0};
        DWORD got = 0;
        place.Offset = (DWORD)(offset + done);
        place.OffsetHigh = (DWORD)((offset + done) >> 32);
        if (!ReadFile(handle_behind(descriptor), (char *)buffer + done,
                      (DWORD)fksdb_min(size - done, 1 << 30), &got, &place)) {
            failure = windows_errno();
        } else if (got == 0) {
            failure = EIO;
        }
        done += got;
    }
    (void)_lseeki64(descriptor, position, SEEK_SET);
    return failure;
}

/* ---- Memory ---- */

void *fksdb_os_map_zeroes(size_t size)
{
    return VirtualAlloc(NULL, size, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
}

void fksdb_os_unmap_zeroes(void *data, size_t size)
{
    (void)size;
    VirtualFree(data, 0, MEM_RELEASE);
}

int fksdb_os_map(int descriptor, size_t size, const uint8_t **data)
{
    HANDLE section = CreateFileMappingW(handle_behind(descriptor), NULL, PAGE_READONLY, 0, 0, NULL);
    *data = section != NULL ? MapViewOfFile(section, FILE_MAP_READ, 0, 0, size) : NULL;
    int failure = *data == NULL ? windows_errno() : 0;
    if (section != NULL) {
        CloseHandle(section);
    }
    return failure;
}

void fksdb_os_unmap(const uint8_t *data, size_t size)
{
    (void)size;
    UnmapViewOfFile(data);
}

void fksdb_os_prefault(const uint8_t *data, size_t size)
{
    for (size_t i = 0; i < size; i += WINDOWS_PAGE - (uintptr_t)(data + i) % WINDOWS_PAGE) {
        (void)((const volatile uint8_t *)data)[i];
    }
}

int fksdb_os_lock(const uint8_t *data, size_t size)
{
    return size == 0 || VirtualLock((void *)data, size) ? 0 : windows_errno();
}

void fksdb_os_unlock(const uint8_t *data, size_t size)
{
    VirtualUnlock((void *)data, size);
}

uint64_t fksdb_os_memory(void)
{
    MEMORYSTATUSEX state = {.dwLength = sizeof state};
    return GlobalMemoryStatusEx(&state) ? state.ullAvailPhys : UINT64_MAX;
}

/* ---- Processes ---- */

fksdb_process fksdb_os_process(void)
{
    return 1; /* there is no fork */
}

void fksdb_os_pause(unsigned milliseconds)
{
    Sleep(milliseconds);
}
