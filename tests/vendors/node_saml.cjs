// One step of a service provider built on node-saml. See libraries.py.
const assert = require("node:assert");
const { SAML } = require("@node-saml/node-saml");

const given = JSON.parse(require("node:fs").readFileSync(0, "utf8"));
const state = given.state;
const saml = new SAML({
  issuer: `${given.url}/metadata`,
  callbackUrl: `${given.url}/acs`,
  logoutCallbackUrl: `${given.url}/slo`,
  entryPoint: given.idp.singleSignOnService.url,
  logoutUrl: given.idp.singleLogoutService.url,
  idpIssuer: given.idp.entityId,
  idpCert: given.idp.x509cert,
  signatureAlgorithm: "sha256",
  validateInResponseTo: given.step === "acs" ? "always" : "ifPresent",
  cacheProvider: {
    saveAsync: async (key, value) => (state[key] = value),
    getAsync: async (key) => state[key] ?? null,
    removeAsync: async (key) => key,
  },
  ...(given.secure && { privateKey: given.key, decryptionPvk: given.key }),
});

const steps = {
  metadata: async () => ({ body: saml.generateServiceProviderMetadata(...Array(2).fill(given.secure ? given.certificate : null)) }),
  login: async () => ({ redirect: await saml.getAuthorizeUrlAsync("/", undefined, {}), state }),
  logout: async () => ({ redirect: await saml.getLogoutUrlAsync(given.session, "/", {}), state }),
  acs: async () => {
    const { profile } = await saml.validatePostResponseAsync(given.values);
    return { session: { ...profile, surname: profile["urn:oid:2.5.4.4"] } };
  },
  // Its metadata asks for the POST binding here.
  slo: async () => {
    if (given.values.SAMLResponse) {
      assert((await saml.validatePostResponseAsync(given.values)).loggedOut);
      return { session: null };
    }
    const { profile } = await saml.validatePostRequestAsync(given.values);
    assert.equal(profile.nameID, given.session.nameID);
    return { session: null, redirect: await saml.getLogoutResponseUrlAsync(profile, "", {}, true) };
  },
};
steps[given.step]().then((result) => console.log(JSON.stringify(result)));
