// Package parts follows parts from one version of a model to another, whatever an exporter did to their instances. It
// says which part is which ([Identifier]), how each changed ([Compare]), and carries changes over ([Editor]).
package parts
