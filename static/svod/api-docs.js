const root = document.getElementById("api-docs");
SwaggerUIBundle({ domNode: root, url: root.dataset.schema, validatorUrl: null, docExpansion: "none", filter: true });
