// Package tree tests the shape of the source: which way imports point, and what the agent links.
package tree
