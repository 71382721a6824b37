apiVersion: v2
name: stepmesh
description: One company's stepmesh node
type: application
version: 0.1.0
