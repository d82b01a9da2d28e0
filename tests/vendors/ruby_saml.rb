# One step of a service provider built on ruby-saml. See libraries.py.
require "json"
require "logger"
require "onelogin/ruby-saml"

Saml = OneLogin::RubySaml
Saml::Logging.logger = Logger.new(nil)
given = JSON.parse($stdin.read)
values = given["values"]

settings = Saml::IdpMetadataParser.new.parse(given["idp_metadata"])
settings.soft = false
settings.sp_entity_id = "#{given['url']}/metadata"
settings.assertion_consumer_service_url = "#{given['url']}/acs"
settings.single_logout_service_url = "#{given['url']}/slo"
settings.certificate = given["certificate"]
settings.private_key = given["key"]
settings.security[:want_assertions_signed] = true
settings.security[:signature_method] = XMLSecurity::Document::RSA_SHA256
settings.security[:digest_method] = XMLSecurity::Document::SHA256
%i[authn_requests_signed logout_requests_signed logout_responses_signed want_assertions_encrypted].each do |name|
  settings.security[name] = given["secure"]
end
raw = given["query"].split("&").to_h { |pair| pair.split("=", 2) }

result =
  case given["step"]
  when "metadata"
    { body: Saml::Metadata.new.generate(settings) }
  when "login"
    request = Saml::Authrequest.new
    { redirect: request.create(settings), state: request.uuid }
  when "acs"
    response = Saml::Response.new(values["SAMLResponse"], settings: settings, matches_request_id: given["state"])
    raise "invalid" unless response.is_valid?
    { session: { surname: response.attributes["urn:oid:2.5.4.4"], name_id: response.nameid, index: response.sessionindex } }
  when "logout"
    settings.name_identifier_value = given["session"]["name_id"]
    settings.sessionindex = given["session"]["index"]
    request = Saml::Logoutrequest.new
    { redirect: request.create(settings), state: request.uuid }
  else
    raise "unsigned" unless values["Signature"]
    options = { get_params: values, raw_get_params: raw }
    if values["SAMLResponse"]
      options[:matches_request_id] = given["state"]
      raise "invalid" unless Saml::Logoutresponse.new(values["SAMLResponse"], settings, options).validate
      { session: nil }
    else
      request = Saml::SloLogoutrequest.new(values["SAMLRequest"], options.merge(settings: settings))
      raise "invalid" unless request.is_valid? && request.name_id == given["session"]["name_id"]
      { session: nil, redirect: Saml::SloLogoutresponse.new.create(settings, request.id) }
    end
  end
puts JSON.generate(result)
