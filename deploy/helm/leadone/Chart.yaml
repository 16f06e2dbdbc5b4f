apiVersion: v2
name: leadone
description: Gateways and workers of leadone, on a Redis and an S3 bucket of your own. Not a medical device.
type: application
version: 0.3.0
appVersion: 0.3.0
kubeVersion: ">=1.27.0-0"
