apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: pemea
resources: [deployment.yaml, services.yaml, network-policy.yaml]
images:
  # Set newName to where you have pushed the image.
  - name: pemea-gateway
    newTag: 0.1.0
configMapGenerator:
  - name: pemea-gateway
    files: [gateway.toml]
# The gateway reloads a changed file, so the pods need not be replaced.
generatorOptions: { disableNameSuffixHash: true }
