# A search on Kubernetes, with KubeRay 1.6 or later. Set the image and the bucket. See docs/clusters.md.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: masw
spec:
  entrypoint: masw run experiment=four_arms ray.address=auto --out s3://my-bucket/four_arms
  backoffLimit: 2  # a retry resumes the run
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    enableInTreeAutoscaling: true
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # the head's cores are the driver's
      template:
        spec:
          securityContext: &user
            runAsNonRoot: true
            runAsUser: 1000
          containers:
            - name: head
              image: &image masw:0.1.0
              envFrom: &storage
                - secretRef:
                    name: masw-storage  # AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_REGION
              resources:
                requests: {cpu: "2", memory: 4Gi}
                limits: {cpu: "2", memory: 4Gi}
    workerGroupSpecs:
      - groupName: workers
        replicas: 1
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            securityContext: *user
            containers:
              - name: worker
                image: *image
                envFrom: *storage
                resources:
                  requests: {cpu: "8", memory: 8Gi}
                  limits: {cpu: "8", memory: 8Gi}
