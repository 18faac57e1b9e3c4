// Package uplink tells whether this router is a gateway: whether its default route leaves the mesh.
package uplink
