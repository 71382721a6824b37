// Package powerloss shows tests what a power cut would leave of a program's files. It works on Linux.
//
// A kill cannot show that, since the page cache outlives it. So the kernel stops the program at each call that syncs,
// renames or deletes, and a Disk notes what has become durable: the content of a file when that file is synced, and the
// names in a folder when that folder is. By default nothing else counts, whatever a real file system would add.
package powerloss
