// Package outline is a graph as parts: how they nest, where they link to, and which differ from another graph's.
package outline
